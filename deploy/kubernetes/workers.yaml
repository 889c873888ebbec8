apiVersion: apps/v1
kind: Deployment
metadata:
  name: kedge-worker
spec:
  replicas: 4 # or: kubectl scale deployment kedge-worker --replicas=N
  selector:
    matchLabels: &labels {app.kubernetes.io/name: kedge, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: kedge:0.1.0
          args:
            - worker
            - --connect=kedge:50051
            - --stay # a Deployment would only restart a worker that left
            - --allow-commands
            - --token-file=/credentials/worker-token
            - --ca=/credentials/cert.pem
            - --log-format=json
          resources:
            requests: {cpu: "1", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: credentials, mountPath: /credentials, readOnly: true}
      volumes:
        - name: credentials
          secret:
            secretName: kedge
            # Workers never see the full token or the key.
            items:
              - {key: worker-token, path: worker-token}
              - {key: cert.pem, path: cert.pem}
