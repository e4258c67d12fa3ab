//! The count of what crosses between the host and a device.

/// What has crossed between the host and a device since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The copies to the device.
    pub uploads: u64,
    /// Their bytes.
    pub uploaded_bytes: u64,
    /// The copies from the device.
    pub downloads: u64,
    /// Their bytes.
    pub downloaded_bytes: u64,
}

impl Traffic {
    pub(crate) fn count_upload(&mut self, bytes: usize) {
        (self.uploads, self.uploaded_bytes) =
            (self.uploads + 1, self.uploaded_bytes + bytes as u64);
    }

    pub(crate) fn count_download(&mut self, bytes: usize) {
        (self.downloads, self.downloaded_bytes) =
            (self.downloads + 1, self.downloaded_bytes + bytes as u64);
    }
}
