//! Strings and byte buffers. The library has checked every range.

use alloc::vec::Vec;

use effc_abi::{Header, Kind, WORD, field, float, hash, tag, text};
use md5::{Digest, Md5};

use crate::global::state;
use crate::heap::{allocate_bytes, allocate_string};
use crate::object::{Int, Object, bytes_words};

/// Fewer bytes than this are moved as two words, with no branch on how many they are.
const SHORT: usize = 2 * WORD;

fn slice<'a>(string: Object, start: Int, length: Int) -> &'a [u8] {
    // SAFETY: the library has checked the range.
    unsafe { core::slice::from_raw_parts(string.contents().add(start.count()), length.count()) }
}

/// A string that is [`SHORT`], if the nursery has room. The caller sets all its words.
#[inline(always)]
fn allocate_short(length: usize) -> Option<Object> {
    let start = state!(heap);
    let end = start + bytes_words(length) * WORD;
    if length >= SHORT || end > state!(heap_limit) {
        return None;
    }
    state!(heap = end);
    // SAFETY: the room has just been taken.
    let string = unsafe { Object::at(start) };
    string.set(0, Header::new(Kind::Bytes, tag::STRING).0 as usize);
    string.set(field::LENGTH, length << 1);
    Some(string)
}

/// Whole words are stored, so that the next load of one need not wait for its parts.
#[inline(always)]
fn set_short(string: Object, length: usize, contents: u128) {
    string.set(field::CONTENTS + length / WORD, (contents >> 64) as usize);
    string.set(field::CONTENTS, contents as usize);
}

#[inline(always)]
fn short_contents(string: Object, length: usize) -> u128 {
    let last = string.get(field::CONTENTS + length / WORD) * (length / WORD);
    (last as u128) << 64 | string.get(field::CONTENTS) as u128
}

/// [`allocate_string`], with no call for a short one.
#[inline(always)]
pub fn copy_of(bytes: &[u8]) -> Object {
    let length = bytes.len();
    let Some(string) = allocate_short(length) else { return allocate_string(bytes) };
    let contents = if let Some((first, last)) = bytes.first_chunk().zip(bytes.last_chunk()) {
        u128::from(u64::from_le_bytes(*first))
            | u128::from(u64::from_le_bytes(*last)) << (8 * (length - 8))
    } else if let Some((first, last)) = bytes.first_chunk().zip(bytes.last_chunk()) {
        u128::from(u32::from_le_bytes(*first))
            | u128::from(u32::from_le_bytes(*last)) << (8 * (length - 4))
    } else {
        bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)).into()
    };
    set_short(string, length, contents);
    string
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_concat(left: Object, right: Object) -> Object {
    let (first, second) = (left.length(), right.length());
    let Some(joined) = allocate_short(first + second) else { return concat_any(left, right) };
    let contents = short_contents(left, first) | short_contents(right, second) << (8 * first);
    set_short(joined, first + second, contents);
    joined
}

#[inline(never)]
extern "C" fn concat_any(left: Object, right: Object) -> Object {
    let joined = allocate_bytes(left.length() + right.length(), tag::STRING);
    joined.store_bytes(0, left.bytes());
    joined.store_bytes(left.length(), right.bytes());
    joined
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_substring(string: Object, start: Int, length: Int) -> Object {
    let count = length.count();
    if let Some(part) = allocate_short(count) {
        // SAFETY: each word ends inside the range, and starts no sooner than the string's length.
        let [first, last] = [count.min(WORD), count].map(|end| unsafe {
            string.contents().add(start.count() + end).sub(WORD).cast::<usize>().read_unaligned()
        });
        part.set(field::CONTENTS, first);
        part.set(field::CONTENTS + count / WORD, last >> 8 >> (56 - 8 * (count % WORD)));
        return part;
    }
    substring_any(string, start, length)
}

#[inline(never)]
extern "C" fn substring_any(string: Object, start: Int, length: Int) -> Object {
    allocate_string(slice(string, start, length))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_bytes_to_string(bytes: Object, start: Int, length: Int) -> Object {
    // SAFETY: the two have one layout.
    unsafe { eff_substring(bytes, start, length) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_find_byte(string: Object, start: Int, byte: Int) -> Int {
    let rest = slice(string, start, Int::new(string.length() as i64 - start.value()));
    // SAFETY: the pointer and length are those of a slice.
    let found = unsafe { libc::memchr(rest.as_ptr().cast(), byte.value() as i32, rest.len()) };
    let position =
        if found.is_null() { string.length() } else { found.addr() - string.contents().addr() };
    Int::new(position as i64)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_digest(string: Object, start: Int, length: Int) -> Object {
    allocate_string(&Md5::digest(slice(string, start, length)))
}

/// The contents are whatever was there, so the library reads only what it has written.
#[unsafe(no_mangle)]
pub extern "C" fn eff_bytes_make(length: Int) -> Object {
    allocate_bytes(length.count(), tag::STRING)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_bytes_blit(
    source: Object,
    start: Int,
    target: Object,
    offset: Int,
    length: Int,
) -> Int {
    target.store_bytes(offset.count(), slice(source, start, length));
    Int::UNIT
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_bytes_fill(bytes: Object, start: Int, length: Int, byte: Int) -> Int {
    // SAFETY: the range is inside the buffer.
    unsafe { bytes.contents().add(start.count()).write_bytes(byte.value() as u8, length.count()) };
    Int::UNIT
}

/// Most strings that are compared are shorter than this, and not worth a call of `memcmp`.
const LONG: usize = 48;

/// The words of a string, of which the last is padded with zeros.
fn words<'a>(string: Object) -> &'a [u64] {
    // SAFETY: a string's contents are aligned, and end with a word that holds its NUL.
    unsafe { core::slice::from_raw_parts(string.contents().cast(), string.length() / 8 + 1) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_equal(left: Object, right: Object) -> Int {
    if left.length() >= LONG {
        return (left == right || left.bytes() == right.bytes()).into();
    }
    (left.length() == right.length() && words(left).iter().zip(words(right)).all(|(a, b)| a == b))
        .into()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_compare(left: Object, right: Object) -> Int {
    if left.length().min(right.length()) >= LONG {
        return Int::new(if left == right { 0 } else { left.bytes().cmp(right.bytes()) as i64 });
    }
    let difference = words(left).iter().zip(words(right)).find(|(a, b)| a != b);
    let order = match difference {
        Some((a, b)) => u64::from_be(*a).cmp(&u64::from_be(*b)),
        None => left.length().cmp(&right.length()),
    };
    Int::new(order as i64)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_string_hash(state: Int, string: Object) -> Int {
    // SAFETY: a string's last word is padded with zeros.
    let padded = unsafe {
        core::slice::from_raw_parts(string.contents().cast(), string.length().div_ceil(4))
    };
    Int::new(hash::string(state.value() as u32, padded, string.length()).into())
}

#[unsafe(no_mangle)]
pub extern "C" fn eff_float_hash(state: Int, value: f64) -> Int {
    Int::new(hash::float(state.value() as u32, value).into())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_legible(message: Object) -> Object {
    let mut legible = Vec::new();
    text::legible(message.bytes(), |piece| legible.extend_from_slice(piece));
    allocate_string(&legible)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn eff_parse_float(text: Object) -> f64 {
    float::parse(text.bytes())
}
