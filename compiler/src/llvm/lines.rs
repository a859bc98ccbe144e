//! Changes the lines in a line table, which is a program for the machine in section 6.2 of DWARF 4.

const COPY: u8 = 1;
const ADVANCE_PC: u8 = 2;
const ADVANCE_LINE: u8 = 3;
const EXTENDED: u8 = 0;

/// Where the fields of the header are.
const HEADER_LENGTH: usize = 6;
const LINE_BASE: usize = 13;

/// Line `n` becomes `lines[n - 1]`. The table has one sequence, whose address is set before any line,
/// so the relocation of that stays where it is.
pub fn renumber(table: &[u8], lines: &[u32]) -> Option<Vec<u8>> {
    let (header_length, _) = table.get(HEADER_LENGTH..)?.split_first_chunk()?;
    let start = HEADER_LENGTH + header_length.len() + u32::from_le_bytes(*header_length) as usize;
    let (header, mut rest) = table.split_at_checked(start)?;
    let [line_base, line_range, first_special, operand_counts @ ..] = header.get(LINE_BASE..)?
    else {
        return None;
    };
    let (mut out, mut old_line, mut new_line) = (header.to_vec(), 1, 1);
    while let Some(&opcode) = rest.first() {
        let instruction = rest;
        rest = &rest[1..];
        let advance = match opcode {
            COPY => 0,
            ADVANCE_LINE => {
                old_line += leb128::read::signed(&mut rest).ok()?;
                continue;
            }
            _ if opcode >= *first_special => {
                let steps = opcode - first_special;
                old_line += i64::from(line_base.cast_signed()) + i64::from(steps % line_range);
                steps / line_range
            }
            _ => {
                if opcode == EXTENDED {
                    let length = leb128::read::unsigned(&mut rest).ok()?;
                    rest = rest.get(length as usize..)?;
                } else {
                    for _ in 0..*operand_counts.get(usize::from(opcode) - 1)? {
                        leb128::read::unsigned(&mut rest).ok()?;
                    }
                }
                out.extend(&instruction[..instruction.len() - rest.len()]);
                continue;
            }
        };
        // Line 0 is for code that belongs to none.
        let line = if old_line == 0 { 0 } else { i64::from(*lines.get(old_line as usize - 1)?) };
        if line != new_line {
            out.push(ADVANCE_LINE);
            leb128::write::signed(&mut out, line - new_line).ok()?;
            new_line = line;
        }
        out.extend([ADVANCE_PC, advance, COPY]);
    }
    let length = (out.len() - size_of::<u32>()) as u32;
    out[..size_of::<u32>()].copy_from_slice(&length.to_le_bytes());
    Some(out)
}
