//! Reads MNIST's IDX files.

use std::fs;
use std::path::Path;

use tch::{Kind, Tensor};

use crate::MnistError;

pub(crate) const PIXELS: usize = 28 * 28;

/// What is known about one half of the data set. With the checksums, two workers cannot train on
/// different data, and the files' headers need no reading.
pub(crate) struct Split {
    prefix: &'static str,
    count: usize,
    images_crc32: u32,
    labels_crc32: u32,
}

pub(crate) const TRAIN: Split = Split {
    prefix: "train",
    count: 60_000,
    images_crc32: 0xe9f4_d8b3,
    labels_crc32: 0xe0cb_4ad2,
};

pub(crate) const TEST: Split = Split {
    prefix: "t10k",
    count: 10_000,
    images_crc32: 0x9137_3bdf,
    labels_crc32: 0x4ab9_eff9,
};

/// Images and their labels. Pixels stay bytes, a quarter of the memory traffic of floats.
pub(crate) struct Digits {
    pixels: Vec<u8>,
    labels: Vec<u8>,
}

pub(crate) struct Batch {
    /// One row an image, from 0 to 255.
    pub(crate) pixels: Tensor,
    /// A single row, with one column an image.
    pub(crate) labels: Tensor,
}

impl Digits {
    pub(crate) fn load(dir: &Path, split: &Split) -> Result<Self, MnistError> {
        let path = |kind| dir.join(format!("{}-{kind}-ubyte", split.prefix));
        Ok(Self {
            pixels: read(
                &path("images-idx3"),
                16,
                split.count * PIXELS,
                split.images_crc32,
            )?,
            labels: read(&path("labels-idx1"), 8, split.count, split.labels_crc32)?,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    pub(crate) fn batch(&self, indices: &[usize]) -> Batch {
        let mut pixels = Vec::with_capacity(indices.len() * PIXELS);
        for index in indices {
            pixels.extend_from_slice(&self.pixels[index * PIXELS..][..PIXELS]);
        }
        let labels: Vec<i64> = indices.iter().map(|&i| self.labels[i].into()).collect();
        Batch {
            pixels: Tensor::from_slice(&pixels)
                .view([-1, PIXELS as i64])
                .to_kind(Kind::Float),
            labels: Tensor::from_slice(&labels).view([1, -1]),
        }
    }
}

/// The `body` bytes that follow a file's header.
fn read(path: &Path, header: usize, body: usize, crc32: u32) -> Result<Vec<u8>, MnistError> {
    let fault = |problem: String| MnistError::File {
        path: path.to_owned(),
        problem,
    };
    let unreadable = |error: std::io::Error| fault(format!("cannot be read: {error}"));
    let (found, expected) = (fs::metadata(path).map_err(unreadable)?.len(), header + body);
    if found != expected as u64 {
        return Err(fault(format!("has {found} bytes, not {expected}")));
    }
    let mut bytes = fs::read(path).map_err(unreadable)?;
    if crc32fast::hash(&bytes) != crc32 {
        return Err(fault("is damaged: its checksum is wrong".to_owned()));
    }
    bytes.drain(..header);
    Ok(bytes)
}
