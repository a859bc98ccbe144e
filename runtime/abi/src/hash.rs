//! The steps of `Hashtbl.hash`. They are those of MurmurHash3 (Appleby, 2011), fed as OCaml feeds them.

pub const FACTORS: [u32; 3] = [0xCC9E_2D51, 0x1B87_3593, 5];
pub const ROTATIONS: [u32; 2] = [15, 13];
pub const INCREMENT: u32 = 0xE654_6B64;

#[inline]
pub fn word(state: u32, word: u32) -> u32 {
    let scrambled =
        word.wrapping_mul(FACTORS[0]).rotate_left(ROTATIONS[0]).wrapping_mul(FACTORS[1]);
    (state ^ scrambled).rotate_left(ROTATIONS[1]).wrapping_mul(FACTORS[2]).wrapping_add(INCREMENT)
}

/// The word that stands for an object with so many fields.
pub const fn header(fields: usize, tag: usize) -> u32 {
    (fields << 10 | tag) as u32
}

pub fn integer(state: u32, value: i64) -> u32 {
    let tagged = value << 1 | 1;
    word(state, (tagged ^ tagged >> 32 ^ tagged >> 63) as u32)
}

/// Floats that compare as equal are given the same bits.
pub fn float(state: u32, value: f64) -> u32 {
    let bits = if value.is_nan() { 0x7FF0_0000_0000_0001 } else { (value + 0.0).to_bits() };
    word(word(state, bits as u32), (bits >> 32) as u32)
}

/// `padded` holds the `length` bytes, and then zeros to fill its last word.
#[inline]
pub fn string(state: u32, padded: &[[u8; 4]], length: usize) -> u32 {
    padded.iter().fold(state, |state, &bytes| word(state, u32::from_le_bytes(bytes)))
        ^ length as u32
}
