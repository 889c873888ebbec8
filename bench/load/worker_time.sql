-- The share of a study's time for which its workers held a trial:
--     sqlite3 runs/mnist.db < bench/load/worker_time.sql
SELECT printf('%d workers, %.1f%% busy over %.1f s',
              count(DISTINCT worker),
              100.0 * sum(ended - started) / count(DISTINCT worker) / (max(ended) - min(created)),
              (max(ended) - min(created)) / 1000.0)
FROM attempts JOIN studies ON study = id
GROUP BY study;
