//! The random variables of a study, and the map between them and standard normal space.

mod joint;
pub(crate) mod normal;
mod points;
mod stream;

pub(crate) use joint::{DistributionConfig, Joint, JointError, Moments};
pub(crate) use points::{UBatch, UPoint, XBatch, XPoint};
pub(crate) use stream::Stream;
