//! A file's bytes as text.

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A byte-order mark wins over `label`. A legacy code page cannot be told from another, so it
/// is never guessed.
pub fn decode(bytes: &[u8], label: Option<&str>) -> Result<String> {
    if bytes.starts_with(b"PK\x03\x04") {
        bail!("this is a workbook or an archive; save the sheet as CSV");
    }
    let encoding = match (label, bytes) {
        (Some(label), _) => Encoding::for_label(label.as_bytes())
            .with_context(|| format!("unknown encoding {label:?}; try one such as windows-1252"))?,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        (None, _) => UTF_8,
    };
    let (text, used, malformed) = encoding.decode(bytes);
    if malformed || text.contains('\0') {
        let suspect = ['\0', char::REPLACEMENT_CHARACTER];
        let row = text
            .lines()
            .take_while(|line| !line.contains(suspect))
            .count()
            + 1;
        bail!(
            "row {row} is not {} text; save the file as UTF-8, or pass --encoding, as in \
             --encoding windows-1252",
            used.name()
        );
    }
    // DOS programs end a file with Ctrl-Z.
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .to_owned())
}
