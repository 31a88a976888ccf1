//! Large inputs, grown from real documents and kept between runs.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;

use super::Bench;

/// The OpenGL registry, several times under one root.
pub(super) fn registry(bench: &Bench, times: usize) -> Result<PathBuf> {
    generated(bench, &format!("gl-{times}.xml"), |path| {
        let text = fs::read_to_string(crate::debian_file("khronos-api", "/gl.xml")?)?;
        let body = text.split_once("?>").map_or(&*text, |(_, body)| body);
        let mut out = BufWriter::new(File::create(path)?);
        write!(out, "<all>")?;
        (0..times).try_for_each(|_| out.write_all(body.as_bytes()))?;
        writeln!(out, "</all>")?;
        Ok(out.flush()?)
    })
}

/// An XMark document of 100 MB, in which the content of each list is repeated.
pub(super) fn auction(bench: &Bench) -> Result<PathBuf> {
    generated(bench, "xmark.xml", |path| {
        let text = fs::read_to_string(bench.suite("real-xmark/auction-0.01.xml")?)?;
        let (document, times) =
            (roxmltree::Document::parse(&text)?, 100_000_000_usize.div_ceil(text.len()));
        let is_outer = |node: roxmltree::Node<'_, '_>| {
            node.has_tag_name("site") || node.has_tag_name("regions")
        };
        let lists = document
            .descendants()
            .filter(|&node| !is_outer(node) && node.parent().is_some_and(is_outer));
        let (mut grown, mut copied) = (String::new(), 0);
        for (first, last) in lists.filter_map(|list| list.first_child().zip(list.last_child())) {
            grown += &text[copied..first.range().start];
            grown += &text[first.range().start..last.range().end].repeat(times);
            copied = last.range().end;
        }
        Ok(fs::write(path, grown + &text[copied..])?)
    })
}

/// XMark's items, each in a file.
pub(super) fn small_files(bench: &Bench) -> Result<PathBuf> {
    generated(bench, "items", |folder| {
        let text = fs::read_to_string(bench.suite("real-xmark/auction-0.01.xml")?)?;
        let document = roxmltree::Document::parse(&text)?;
        let items = document.descendants().filter(|node| node.has_tag_name("item"));
        fs::create_dir_all(folder)?;
        for (number, item) in items.cycle().take(10_000).enumerate() {
            fs::write(folder.join(format!("{number:04}.xml")), &text[item.range()])?;
        }
        Ok(())
    })
}

/// The file, or those in the folder.
pub(super) fn files(input: &Path) -> Result<Vec<PathBuf>> {
    if !input.is_dir() {
        return Ok(vec![input.to_owned()]);
    }
    input.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

/// An interrupted run leaves nothing under the final name.
fn generated(
    bench: &Bench,
    name: &str,
    generate: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let (path, partial) = (bench.scratch.join(name), bench.scratch.join(format!("{name}.partial")));
    if !path.exists() {
        generate(&partial)?;
        fs::rename(partial, &path)?;
    }
    Ok(path)
}
