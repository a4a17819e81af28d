//! A caller's stream id: `NAME/KEY`, or in SRT's access-control form, `#!::r=NAME,m=publish,s=KEY`.

/// The name and the key. `None` if the caller asks for anything but to publish.
pub(super) fn parse(id: &str) -> Option<(String, String)> {
    // Older ffmpeg passes the id on as the URL spells it.
    let id = percent_encoding::percent_decode_str(id).decode_utf8_lossy();
    let fields = id.strip_prefix("#!::");
    let field = |name| fields?.split(',').find_map(|field| field.strip_prefix(name));
    let resource = if fields.is_some() { field("r=").unwrap_or_default() } else { &id };
    let (name, key) = resource.split_once('/').unwrap_or((resource, field("s=").unwrap_or_default()));
    field("m=").is_none_or(|mode| mode == "publish").then(|| (name.into(), key.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_give_the_name_and_the_key() {
        for id in [
            "show/k=1",
            "show%2Fk=1",
            "#!::r=show,m=publish,s=k=1",
            "#!::u=ann,s=k=1,r=show",
            "%23!::m=publish,r=show/k=1",
        ] {
            assert_eq!(parse(id), Some(("show".into(), "k=1".into())), "{id}");
        }
        assert_eq!(parse("show/a,m=b"), Some(("show".into(), "a,m=b".into())));
        assert_eq!(parse("#!::r=show,m=request,s=key"), None);
    }
}
