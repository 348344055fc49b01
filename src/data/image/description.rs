//! What ImageJ, OME and tifffile say in a TIFF's description about the meaning of its pages.

/// Given three axes and no names for them, tifffile calls the pages channels. More than this many, with no other
/// axis and no colours, are slices.
const MOST_CHANNELS: usize = 4;

/// The number of pages that the description promises, or why they are not the slices of one volume.
pub fn pages(description: &str, page_size: usize) -> Result<Option<usize>, String> {
    if description.starts_with("ImageJ=") {
        let count = |key: &str| number_after(description, &format!("\n{key}="));
        let is_coloured = description.contains("\nmode=co");
        one_volume([count("channels"), count("slices"), count("frames")], is_coloured)?;
        return Ok(count("images"));
    }
    if description.contains("<OME") {
        let count = |axis: &str| number_after(description, &format!(" Size{axis}=\""));
        one_volume([count("C"), count("Z"), count("T")], false)?;
        return Ok(None);
    }
    let json: serde_json::Value = serde_json::from_str(description).unwrap_or_default();
    let Ok(shape) = serde_json::from_value::<Vec<usize>>(json["shape"].clone()) else { return Ok(None) };
    if shape.iter().filter(|&&len| len > 1).count() > 3 {
        return Err(format!(
            "holds an array of shape {shape:?}, but an image has two or three axes; save one channel of it"
        ));
    }
    let pages = shape.iter().fold(1usize, |count, &len| count.saturating_mul(len)) / page_size;
    let channels = json["axes"].as_str().filter(|axes| axes.contains('C')).map(|_| pages);
    one_volume([channels, None, None], false)?;
    Ok(Some(pages))
}

fn number_after(text: &str, key: &str) -> Option<usize> {
    text.split_once(key)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn one_volume(counts: [Option<usize>; 3], is_coloured: bool) -> Result<(), String> {
    let [channels, slices, frames] = counts.map(|count| count.unwrap_or(1));
    let axes = [channels, slices, frames].into_iter().filter(|&count| count > 1).count();
    if axes > 1 || (channels > 1 && (channels <= MOST_CHANNELS || is_coloured)) {
        return Err(format!(
            "is a hyperstack of {channels} channel(s), {slices} slice(s) and {frames} frame(s); save one channel of \
             one frame (in ImageJ, Image > Duplicate; with tifffile, metadata={{'axes': 'ZYX'}})"
        ));
    }
    Ok(())
}
