//! Other systems' views of a layout: MQEdit formats, XML Schemas, MFS, Model 204 images and REFORMAT.

#[path = "../copybooks/outline.rs"]
mod outline;
#[path = "../support/mod.rs"]
mod support;

mod images;
mod mfs;
mod mqedit;
mod reformat;
mod xsd;
