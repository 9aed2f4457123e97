//! `panelctl screenshot`: what is being sent to a panel, as a PNG.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::client::Client;
use super::content::text;
use super::{Failure, Globals, Outcome};
use crate::board::linux::Planes;
use crate::picture::scanout::compose;

#[derive(clap::Args)]
pub struct Args {
    /// Where to save it; - is standard output
    #[arg(value_name = "FILE.png")]
    file: PathBuf,
}

pub async fn run(globals: &Globals, Args { file }: Args) -> Outcome {
    let panel = Client::connect(globals).await?.one().await?;
    if !text(&panel, "Card").starts_with('/') {
        return Err(Failure::Failed("the panel has no picture: its card is missing, or is simulated".into()));
    }
    Planes::may_be_read().map_err(Failure::Failed)?;
    let mut frame = Planes::open(text(&panel, "Card"))?.read(text(&panel, "Connector"))?;
    // A copy is quick, so the player has little time to draw into it.
    for memory in frame.layers.iter_mut().flat_map(|layer| &mut layer.memories) {
        memory.bytes = Box::new(memory.bytes.to_vec());
    }
    let png = encode(frame.size, &compose(&frame).map_err(Failure::Failed)?).map_err(io::Error::other)?;
    if file == Path::new("-") {
        return Ok(io::stdout().write_all(&png)?);
    }
    std::fs::write(&file, png).map_err(|error| Failure::Failed(format!("can't write {file:?}: {error}")))?;
    if globals.json {
        let [width, height] = frame.size;
        writeln!(
            io::stdout(),
            "{}",
            serde_json::json!({ "file": file.to_string_lossy(), "width": width, "height": height })
        )?;
    }
    Ok(())
}

fn encode([width, height]: [u32; 2], pixels: &[u8]) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(bytes)
}
