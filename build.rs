//! Lists config/panels/ and config/templates/ for the programs to build in, so that a new panel takes a file and no code.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    ["panels", "templates"].into_iter().try_for_each(list)
}

fn list(kind: &str) -> io::Result<()> {
    println!("cargo:rerun-if-changed=config/{kind}");
    let mut models = Vec::new();
    for entry in fs::read_dir(format!("config/{kind}"))? {
        let file = entry?.file_name();
        models.extend(file.to_str().and_then(|file| file.strip_suffix(".toml")).map(str::to_owned));
    }
    models.sort();

    let row = |model: &String| {
        let path = format!("/config/{kind}/{model}.toml");
        format!("({model:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n")
    };
    let folder = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    fs::write(folder.join(format!("{kind}.rs")), format!("&[\n{}]", models.iter().map(row).collect::<String>()))
}
