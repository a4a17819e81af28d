//! Numbers with a decimal suffix, such as `800k` and `2.5G`.

const SUFFIXES: [([char; 2], f64); 4] = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9), (['t', 'T'], 1e12)];

pub(super) fn parse_quantity(text: &str) -> Option<u64> {
    let scaled = SUFFIXES.into_iter().find_map(|(suffix, factor)| Some((text.strip_suffix(suffix)?, factor)));
    let (number, factor) = scaled.unwrap_or((text, 1.0));
    let number = number.parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0)?;
    Some((number * factor).round() as u64)
}

pub(super) fn parse_size(text: &str) -> Result<u64, &'static str> {
    parse_quantity(text.strip_suffix(['b', 'B']).unwrap_or(text))
        .ok_or("give a number of bytes, such as 800M, 50G or 2T")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_decimal_and_may_end_in_b() {
        assert_eq!(["0", "2.5k", "50GB", "2T"].map(parse_size), [0, 2500, 50_000_000_000, 2_000_000_000_000].map(Ok));
        for text in ["", "B", "-1G", "inf", "10%", "5 G", "1GiB"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
