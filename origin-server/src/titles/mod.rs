//! What can be watched. Stored and live titles both stand behind [`Title`], which is all that HTTP and sessions know.

mod catalog;
mod content;
mod description;
pub(crate) mod live;
pub(crate) mod stored;
mod title;

pub(crate) use self::catalog::Catalog;
pub(crate) use self::content::{Body, Content, Download, Image, url_id};
pub(crate) use self::title::{Choices, Denial, Health, Opened, Part, Refusal, Title};
