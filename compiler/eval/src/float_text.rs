//! Floats as C's `printf` writes them.

/// No float has a digit other than zero beyond so many places. Rust limits a precision, and C does not.
const EXACT_PLACES: usize = 1100;

/// `%.12g`, with a point added to what would look like an integer, and no sign on a NaN.
pub fn format_float(number: f64) -> String {
    if !number.is_finite() {
        return number.to_string().to_lowercase();
    }
    let text = format_float_as(b'g', 12, number);
    if text.contains(['.', 'e']) { text } else { text + "." }
}

/// `%.*e`, `%.*f` or `%.*g` of a finite number.
pub fn format_float_as(letter: u8, precision: usize, number: f64) -> String {
    let places = precision.min(EXACT_PLACES);
    let zeros = || "0".repeat(precision - places);
    match letter {
        b'f' => format!("{number:.places$}{}", zeros()),
        b'e' => {
            let (mantissa, exponent) = scientific(number, places);
            format!("{mantissa}{}e{exponent:+03}", zeros())
        }
        _ => {
            let places = places.saturating_sub(1);
            let (mantissa, exponent) = scientific(number, places);
            match places.checked_add_signed(-exponent).filter(|_| exponent >= -4) {
                Some(places) => trimmed(&format!("{number:.places$}")).into(),
                None => format!("{}e{exponent:+03}", trimmed(&mantissa)),
            }
        }
    }
}

fn scientific(number: f64, places: usize) -> (String, isize) {
    let text = format!("{number:.places$e}");
    let (mantissa, exponent) = text.split_once('e').expect("the format has an exponent");
    (mantissa.into(), exponent.parse().expect("the exponent is a number"))
}

/// Without the zeros that end a fraction.
fn trimmed(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}
