//! One thread that deals with the scheduler and the shared file system, either of which may stall.

mod follow;
mod inquiry;
mod messages;
mod notices;
mod remote;
mod run;
mod submit;
mod thread;

pub(super) use self::remote::Remote;
