//! `xtask-bindgen MODULE FOLDER`, a step of `cargo xtask playground`.

use anyhow::{Result, bail};
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<()> {
    let [_, module, folder] = &Vec::from_iter(std::env::args_os())[..] else {
        bail!("usage: xtask-bindgen MODULE FOLDER");
    };
    Bindgen::new()
        .input_path(module)
        .out_name("pleach")
        .web(true)?
        .omit_default_module_path(true)
        .remove_name_section(true)
        .generate(folder)
}
