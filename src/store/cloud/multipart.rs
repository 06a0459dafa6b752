//! One multipart upload.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use object_store::MultipartId;
use object_store::multipart::PartId;
use object_store::path::Path;
use tokio::sync::watch;

use super::clients::{Purpose, Store};
use super::{Cloud, RequestError};
use crate::store::failure::StoreFailure;
use crate::store::transfer::locked;
use crate::store::{Pending, Upload};

type Begun = Result<(Path, MultipartId), StoreFailure>;

pub(super) struct Multipart {
    cloud: Cloud,
    begun: watch::Receiver<Option<Begun>>,
    /// One entry for each part that was sent, filled in once the store has received it.
    parts: Arc<Mutex<Vec<Option<PartId>>>>,
}

impl Multipart {
    pub fn begin(cloud: &Cloud, key: &str) -> Self {
        let (sender, begun) = watch::channel(None);
        let starter = cloud.clone();
        let key = key.to_owned();
        // This task is never cancelled, because an upload whose id is lost cannot be aborted.
        cloud.runtime.spawn(async move {
            let create = |store: Arc<dyn Store>| async move {
                let path = Path::parse(key)?;
                let id = store.create_multipart(&path).await?;
                Ok((path, id))
            };
            sender.send_replace(Some(starter.attempt(Purpose::Upload, create).await));
        });
        Self { cloud: cloud.clone(), begun, parts: Arc::default() }
    }

    fn id(&self) -> impl Future<Output = Result<(Path, MultipartId), RequestError>> + Send + use<> {
        let mut begun = self.begun.clone();
        async move {
            let begun = begun.wait_for(Option::is_some).await.ok().and_then(|begun| begun.clone());
            begun
                .unwrap_or_else(|| Err(StoreFailure::other("the upload could not begin")))
                .map_err(RequestError::Worded)
        }
    }
}

impl Upload for Multipart {
    fn begun(&self) -> Pending<()> {
        let id = self.id();
        self.cloud.start(Purpose::Upload, |_| async { id.await.map(drop) })
    }

    fn send(&self, part: Bytes) -> Pending<()> {
        let id = self.id();
        let parts = self.parts.clone();
        let index = {
            let mut parts = locked(&parts);
            parts.push(None);
            parts.len() - 1
        };
        self.cloud.start(Purpose::Upload, move |store| async move {
            let (path, id) = id.await?;
            let arrived = store.put_part(&path, &id, index, part.into()).await?;
            locked(&parts)[index] = Some(arrived);
            Ok(())
        })
    }

    fn complete(&self) -> Pending<()> {
        let id = self.id();
        let parts = locked(&self.parts).iter().cloned().collect::<Option<Vec<_>>>();
        self.cloud.start(Purpose::Upload, |store| async move {
            let parts =
                parts.ok_or_else(|| RequestError::Worded(StoreFailure::other("an earlier write failed")))?;
            let (path, id) = id.await?;
            store.complete_multipart(&path, &id, parts).await?;
            Ok(())
        })
    }

    fn abort(&self) -> Pending<()> {
        let id = self.id();
        self.cloud.start(Purpose::Probe, |store| async move {
            let Ok((path, id)) = id.await else { return Ok(()) };
            match store.abort_multipart(&path, &id).await {
                // The upload was already completed. An error here would stop the other uploads
                // from being aborted.
                Err(error) if super::errors::status_of(&error) == Some(404) => Ok(()),
                aborted => Ok(aborted?),
            }
        })
    }
}
