#![no_main]

use pleach_xml::{Loader, Resource};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut loader = Loader::isolated();
    loader.limits.expansion = 1;
    let dtd = loader.dtd(Resource::Text { text, path: None });
    dtd.elements.iter().for_each(|element| _ = dtd.text(element.span));
    dtd.entities().for_each(|entity| _ = dtd.text(entity.span));

    let text = &format!("<!DOCTYPE a [{text}]><a b='&b;'>&a;</a>");
    let _ = loader.document(Resource::Text { text, path: None });
});
