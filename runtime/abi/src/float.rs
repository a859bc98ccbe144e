//! Floats as text, for executables, the reference machine and the lexer alike.

use alloc::vec::Vec;

use crate::text::add;

/// No float has a digit other than zero beyond so many places. Rust limits a precision, and C does not.
const EXACT_PLACES: usize = 1100;

/// C's `%.12g`, with a point added to what would look like an integer. A NaN has no sign, since
/// that depends on whether the compiler or the processor computed it.
pub fn write(text: &mut Vec<u8>, number: f64) {
    if number.is_nan() {
        return text.extend(b"nan");
    }
    text.extend(number.is_sign_negative().then_some(b'-'));
    if number.is_infinite() {
        return text.extend(b"inf");
    }
    let start = text.len();
    general(text, 12, number.abs());
    if text[start..].iter().all(u8::is_ascii_digit) {
        text.push(b'.');
    }
}

/// C's `%.*e`, `%.*f` or `%.*g`, of a finite number that has no sign.
pub fn write_as(text: &mut Vec<u8>, letter: u8, precision: usize, magnitude: f64) {
    let places = precision.min(EXACT_PLACES);
    let exponent = match letter {
        b'e' => Some(mantissa(text, places, magnitude)),
        b'f' => {
            match scaled(magnitude, places) {
                Some(digits) => add_with_point(text, digits, places),
                None => add(text, format_args!("{magnitude:.places$}")),
            }
            None
        }
        _ => return general(text, places.max(1), magnitude),
    };
    text.resize(text.len() + precision - places, b'0');
    if let Some(exponent) = exponent {
        add(text, format_args!("e{exponent:+03}"));
    }
}

/// `%g`: so many digits, less the zeros that end them, and an exponent only if it is needed.
fn general(text: &mut Vec<u8>, digits: usize, magnitude: f64) {
    let start = text.len();
    let exponent = mantissa(text, digits - 1, magnitude);
    if digits == 1 {
        text.push(b'.');
    }
    let is_plain = (-4..digits as isize).contains(&exponent);
    if is_plain && exponent >= 0 {
        (start + 1..).take(exponent as usize).for_each(|point| text.swap(point, point + 1));
    } else if is_plain {
        text.swap(start, start + 1);
        (exponent..-1).for_each(|_| text.insert(start + 1, b'0'));
        text.insert(start, b'0');
    }
    while text.pop_if(|digit| *digit == b'0').is_some() {}
    text.pop_if(|last| *last == b'.');
    if !is_plain {
        add(text, format_args!("e{exponent:+03}"));
    }
}

/// Writes one digit and so many places, and gives the power of ten that goes with them.
fn mantissa(text: &mut Vec<u8>, places: usize, magnitude: f64) -> isize {
    if let Some((digits, exponent)) = significant(magnitude, places) {
        add_with_point(text, digits, places);
        return exponent;
    }
    add(text, format_args!("{magnitude:.places$e}"));
    let end = text.iter().rposition(|&byte| byte == b'e').expect("the format has an exponent");
    let digits = text[end..].iter().filter(|byte| byte.is_ascii_digit());
    let size = digits.fold(0, |size, digit| 10 * size + isize::from(digit - b'0'));
    let exponent = if text[end + 1] == b'-' { -size } else { size };
    text.truncate(end);
    exponent
}

/// The digits and the power of ten of [`mantissa`], if [`scaled`] can find them.
fn significant(magnitude: f64, places: usize) -> Option<(u64, isize)> {
    let bound = 10_u64.checked_pow(places as u32 + 1).filter(|_| magnitude.is_normal())?;
    // The fraction is the logarithm of 2, so this is right, or one too small.
    let guess = (((magnitude.to_bits() >> 52) as isize - 1023) * 78913) >> 18;
    for exponent in guess..=guess + 1 {
        let digits = scaled(magnitude, places.checked_add_signed(-exponent)?)?;
        if digits < bound {
            return Some((digits, exponent));
        }
    }
    None
}

/// The number times ten to the power, rounded to the nearest integer or else the even one. Most that are
/// printed need no more than 128 bits for that.
fn scaled(magnitude: f64, power: usize) -> Option<u64> {
    let bits = magnitude.to_bits();
    let shift = 1075_usize.checked_sub((bits >> 52) as usize + power)?;
    if !(1..128).contains(&shift) {
        return None;
    }
    let fives = 5_u64.checked_pow(power as u32)?;
    let exact = u128::from(bits & ((1 << 52) - 1) | 1 << 52) * u128::from(fives);
    let below_half = (1 << (shift - 1)) - 1;
    ((exact + below_half + (exact >> shift & 1)) >> shift).try_into().ok()
}

/// Writes the integer as if it were divided by ten to the `places`.
fn add_with_point(text: &mut Vec<u8>, mut digits: u64, places: usize) {
    let start = text.len();
    for place in 0.. {
        if digits == 0 && place > places {
            break;
        }
        if place == places && places > 0 {
            text.push(b'.');
        }
        text.push(b'0' + (digits % 10) as u8);
        digits /= 10;
    }
    text[start..].reverse();
}

/// A decimal or hexadecimal number, which may have underscores anywhere. Anything else is a NaN.
pub fn parse(text: &[u8]) -> f64 {
    let number = |text: &[u8]| {
        let text = str::from_utf8(text).ok()?;
        text.parse().ok().or_else(|| {
            let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
            let (magnitude, length) = hexadecimal(unsigned)?;
            let value = if text.starts_with('-') { -magnitude } else { magnitude };
            (length == unsigned.len()).then_some(value)
        })
    };
    let plain = || Vec::from_iter(text.iter().copied().filter(|&byte| byte != b'_'));
    number(text).or_else(|| number(&plain())).unwrap_or(f64::NAN)
}

/// The value and length of a number such as `0x1.8p-3`, if the text starts with one.
pub fn hexadecimal(text: &str) -> Option<(f64, usize)> {
    let (whole, rest) = split_digits(text.strip_prefix('0')?.strip_prefix(['x', 'X'])?, 16);
    let (fraction, rest) =
        rest.strip_prefix('.').map_or(("", rest), |after| split_digits(after, 16));
    let (mut power, rest) = binary_exponent(rest).unwrap_or((0, rest));
    power -= 4 * digit_values(fraction, 16).count() as i64;

    // The first 15 digits that count, and a last bit that tells whether any other does.
    let mut digits = digit_values(whole, 16).chain(digit_values(fraction, 16));
    let (mut bits, mut is_inexact) = (digits.next()?, false);
    for digit in digits {
        if bits >> 56 == 0 {
            bits = bits << 4 | digit;
        } else {
            is_inexact |= digit != 0;
            power += 4;
        }
    }
    let (bits, power) = (bits << 1 | i64::from(is_inexact), (power - 1).clamp(-2000, 2000));

    // As in OCaml, it is rounded to 53 bits, and again by the last step if it is below every normal number.
    let two_to = |power: i64| f64::from_bits(((power + 1023) as u64) << 52);
    let value = bits as f64 * two_to(power / 2) * two_to(power - power / 2);
    Some((value, text.len() - rest.len()))
}

/// The power in a text that starts like `p-3`, and the rest of the text.
fn binary_exponent(text: &str) -> Option<(i64, &str)> {
    let signed = text.strip_prefix(['p', 'P'])?;
    let (digits, rest) = split_digits(signed.strip_prefix(['+', '-']).unwrap_or(signed), 10);
    let size = digit_values(digits, 10).reduce(|size, digit| (10 * size + digit).min(1 << 40))?;
    Some((if signed.starts_with('-') { -size } else { size }, rest))
}

/// The digits and underscores that start the text, and the rest of it.
fn split_digits(text: &str, radix: u32) -> (&str, &str) {
    let rest = text.trim_start_matches(|each: char| each == '_' || each.is_digit(radix));
    text.split_at(text.len() - rest.len())
}

fn digit_values(digits: &str, radix: u32) -> impl Iterator<Item = i64> {
    digits.chars().filter_map(move |digit| digit.to_digit(radix)).map(i64::from)
}
