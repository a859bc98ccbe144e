//! MD5, as RFC 1321 defines it.

const BLOCK: usize = 64;

/// The first 32 bits of the sines of 1 to 64.
#[rustfmt::skip]
const SINES: [u32; 64] = [
    0xD76A_A478, 0xE8C7_B756, 0x2420_70DB, 0xC1BD_CEEE,
    0xF57C_0FAF, 0x4787_C62A, 0xA830_4613, 0xFD46_9501,
    0x6980_98D8, 0x8B44_F7AF, 0xFFFF_5BB1, 0x895C_D7BE,
    0x6B90_1122, 0xFD98_7193, 0xA679_438E, 0x49B4_0821,
    0xF61E_2562, 0xC040_B340, 0x265E_5A51, 0xE9B6_C7AA,
    0xD62F_105D, 0x0244_1453, 0xD8A1_E681, 0xE7D3_FBC8,
    0x21E1_CDE6, 0xC337_07D6, 0xF4D5_0D87, 0x455A_14ED,
    0xA9E3_E905, 0xFCEF_A3F8, 0x676F_02D9, 0x8D2A_4C8A,
    0xFFFA_3942, 0x8771_F681, 0x6D9D_6122, 0xFDE5_380C,
    0xA4BE_EA44, 0x4BDE_CFA9, 0xF6BB_4B60, 0xBEBF_BC70,
    0x289B_7EC6, 0xEAA1_27FA, 0xD4EF_3085, 0x0488_1D05,
    0xD9D4_D039, 0xE6DB_99E5, 0x1FA2_7CF8, 0xC4AC_5665,
    0xF429_2244, 0x432A_FF97, 0xAB94_23A7, 0xFC93_A039,
    0x655B_59C3, 0x8F0C_CC92, 0xFFEF_F47D, 0x8584_5DD1,
    0x6FA8_7E4F, 0xFE2C_E6E0, 0xA301_4314, 0x4E08_11A1,
    0xF753_7E82, 0xBD3A_F235, 0x2AD7_D2BB, 0xEB86_D391,
];

const ROTATIONS: [[u32; 4]; 4] =
    [[7, 12, 17, 22], [5, 9, 14, 20], [4, 11, 16, 23], [6, 10, 15, 21]];

pub fn digest(message: &[u8]) -> [u8; 16] {
    let mut state = [0x6745_2301, 0xEFCD_AB89, 0x98BA_DCFE, 0x1032_5476];
    let (blocks, rest) = message.as_chunks();
    let mut padded = [0; 2 * BLOCK];
    let ending = &mut padded[..(rest.len() + 9).next_multiple_of(BLOCK)];
    ending[..rest.len()].copy_from_slice(rest);
    ending[rest.len()] = 0x80;
    let bits = ending.last_chunk_mut().expect("there is a block");
    *bits = (8 * message.len() as u64).to_le_bytes();
    blocks.iter().chain(ending.as_chunks().0).for_each(|block| absorb(&mut state, block));
    core::array::from_fn(|at| state[at / 4].to_le_bytes()[at % 4])
}

/// Each step waits for the one before, whose result is `b`; so a sum takes the part that has `b` last.
fn absorb(state: &mut [u32; 4], block: &[u8; BLOCK]) {
    let mut next = *state;
    round::<0>(&mut next, block, |step| step, |b, c, d| [0, d ^ (b & (c ^ d))]);
    round::<1>(&mut next, block, |step| 5 * step + 1, |b, c, d| [c & !d, b & d]);
    round::<2>(&mut next, block, |step| 3 * step + 5, |b, c, d| [0, b ^ (c ^ d)]);
    round::<3>(&mut next, block, |step| 7 * step, |b, c, d| [0, c ^ (b | !d)]);
    state.iter_mut().zip(next).for_each(|(total, word)| *total = total.wrapping_add(word));
}

#[inline(always)]
fn round<const ROUND: usize>(
    state: &mut [u32; 4],
    block: &[u8; BLOCK],
    position: impl Fn(usize) -> usize,
    mix: impl Fn(u32, u32, u32) -> [u32; 2],
) {
    // LLVM would add a constant last of all, where it lengthens the wait.
    let sines = core::hint::black_box(&SINES);
    for step in 0..16 {
        let [a, b, c, d] = *state;
        let word = u32::from_le_bytes(block.as_chunks().0[position(step) % 16]);
        let early = a.wrapping_add(word).wrapping_add(sines[16 * ROUND + step]);
        let sum = mix(b, c, d).into_iter().fold(early, u32::wrapping_add);
        *state = [d, b.wrapping_add(sum.rotate_left(ROTATIONS[ROUND][step % 4])), b, c];
    }
}
