//! Range coding of a set of numbers (TS 44.018 clause 10.5.2.13.3 and annex J).
//!
//! The numbers lie on a circle. The first word names the one that splits the others evenly between the
//! half circles behind and ahead of it, and each half is coded the same way with one bit less. The words
//! are sent level by level, and a zero ends them.

use crate::DecodeError;
use crate::bits::{Reader, Writer};

/// Word `index`, counted from 1, is a bit narrower for each level below the root.
fn width_of(index: usize, top_width: usize) -> usize {
    top_width - index.ilog2() as usize
}

/// The words that code the halves behind and ahead of word `index`.
fn children(index: usize) -> [usize; 2] {
    let level = 1 << index.ilog2();
    [index + level, index + 2 * level]
}

/// Reads `count` words and returns the numbers, which lie from 1 to 2^`top_width` - 1.
pub(crate) fn read(reader: &mut Reader, top_width: usize, count: usize) -> Result<Vec<u16>, DecodeError> {
    let words = (1..=count).map(|index| reader.take("a list of channels", width_of(index, top_width)));
    let words: Vec<u32> = words.collect::<Result<_, _>>()?;
    let used = words.iter().position(|&word| word == 0).unwrap_or(count);
    Ok(gather(&words[..used], 1, (1 << top_width) - 1).into_iter().map(|place| place as u16 + 1).collect())
}

/// The places, from 0, that word `index` and those below it mark on a circle of `size`.
fn gather(words: &[u32], index: usize, size: u32) -> Vec<u32> {
    let Some(pivot) = words.get(index - 1).map(|word| word - 1) else { return Vec::new() };
    let halves = children(index).into_iter().zip([pivot + size / 2 + 1, pivot + 1]);
    let others = halves.flat_map(|(child, start)| {
        gather(words, child, size / 2).into_iter().map(move |place| (start + place) % size)
    });
    [pivot].into_iter().chain(others).collect()
}

/// Writes `count` words, if the distinct `numbers` are few and small enough.
pub(crate) fn write(writer: &mut Writer, top_width: usize, count: usize, numbers: &[u16]) -> Option<()> {
    if numbers.len() > count {
        return None;
    }
    let size = (1 << top_width) - 1;
    let places =
        numbers.iter().map(|&number| (1..=size).contains(&number.into()).then(|| u32::from(number) - 1));
    let mut words = vec![0; count];
    scatter(&places.collect::<Option<Vec<_>>>()?, 1, size, &mut words)?;
    (1..).zip(words).for_each(|(index, word)| writer.put(word, width_of(index, top_width)));
    Some(())
}

fn scatter(places: &[u32], index: usize, size: u32, words: &mut [u32]) -> Option<()> {
    if places.is_empty() {
        return Some(());
    }
    let half = |start: u32| -> Vec<u32> {
        places
            .iter()
            .map(|place| (place + 2 * size - start) % size)
            .filter(|&place| place < size / 2)
            .collect()
    };
    let pivot = *places.iter().find(|&&pivot| half(pivot + 1).len() == (places.len() - 1) / 2)?;
    *words.get_mut(index - 1)? = pivot + 1;
    let [behind, ahead] = children(index);
    scatter(&half(pivot + size / 2 + 1), behind, size / 2, words)?;
    scatter(&half(pivot + 1), ahead, size / 2, words)
}
