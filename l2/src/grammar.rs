//! The part of CSN.1 that broadcast messages use. One table describes a layout for both decoding and encoding.

use crate::bits::{Reader, Writer};
use crate::gsm::range;
use crate::{DecodeError, EncodeError, Fields, Value};

pub(crate) type Layout = &'static [Item];

/// One piece of a layout. Options are flattened: one is present when any field inside it is.
pub(crate) enum Item {
    /// `<name : bit (width)>`
    Field(&'static str, usize),
    /// The same in two's complement.
    Signed(&'static str, usize),
    /// Bits that are sent with this value and ignored on reception.
    Fixed(u32, usize),
    /// `{ 0 | 1 <name : bit (width)> }`
    Maybe(&'static str, usize),
    /// `{ 0 | 1 <…> }`
    Optional(Layout),
    /// `L | H`
    Flag(&'static str),
    /// `{ L | H <…> }`
    High(Layout),
    /// `{ L <…> | H <…> }`, with the bit as a flag.
    Branch(&'static str, Layout, Layout),
    /// `{ 0 | 1 <…> }` where the bit means something by itself, and so is a flag.
    When(&'static str, Layout),
    /// `H ** L`, as the number of H.
    Tally(&'static str),
    /// Another layout, in place.
    Inline(Layout),
    /// `{ 0 <…> | 1 <…> }`. The second is sent when the named field is present.
    Choice(&'static str, Layout, Layout),
    /// `{ 1 <…> } ** 0`
    Repeat(&'static str, Layout),
    /// `{ 0 <…> } ** 1`
    RepeatOnZero(&'static str, Layout),
    /// `{ H <…> } ** L`
    RepeatOnHigh(&'static str, Layout),
    /// A count of this width, then that many.
    Counted(&'static str, usize, Layout),
    /// The same, with one more than the count.
    CountedFromOne(&'static str, usize, Layout),
    /// Exactly this many.
    Times(&'static str, usize, Layout),
    /// A length of this width, then one bit more than that, in which the layout may be cut short.
    Sized(usize, Layout),
    /// A length of this width, then as many bits as it says plus the last number.
    BitString(&'static str, usize, usize),
    /// This many bits whose meaning is not known.
    Raw(&'static str, usize),
    /// Whatever is left, unless it is all zeros.
    Remainder(&'static str),
    /// A set of numbers of this width in range coding (TS 44.018 table 9.1.54.1).
    RangeSet(&'static str, usize),
}

use Item::*;

/// Adds to `fields` what `reader` holds. On an error, what came before it stays.
pub(crate) fn read(layout: Layout, reader: &mut Reader, fields: &mut Fields) -> Result<(), DecodeError> {
    layout.iter().try_for_each(|item| read_item(item, reader, fields))
}

fn read_item(item: &Item, reader: &mut Reader, fields: &mut Fields) -> Result<(), DecodeError> {
    const PRESENCE: &str = "an optional part";
    match *item {
        Field(name, width) => fields.set(name, Value::Number(reader.take(name, width)?.into())),
        Signed(name, width) => {
            let raw = i64::from(reader.take(name, width)?);
            fields.set(name, Value::Number(raw - (raw >> (width - 1) << width)));
        }
        Fixed(_, width) => _ = reader.split("spare bits", width)?,
        Maybe(name, width) if reader.flag(name)? => read_item(&Field(name, width), reader, fields)?,
        Optional(layout) if reader.flag(PRESENCE)? => read(layout, reader, fields)?,
        High(layout) if reader.high() => read(layout, reader, fields)?,
        Maybe(..) | Optional(_) | High(_) => {}
        Flag(name) => fields.set(name, Value::Number(reader.high().into())),
        Branch(name, low, high) => {
            read_item(&Flag(name), reader, fields)?;
            read(if fields.flag(name) { high } else { low }, reader, fields)?;
        }
        When(name, layout) => {
            read_item(&Field(name, 1), reader, fields)?;
            read(if fields.flag(name) { layout } else { &[] }, reader, fields)?;
        }
        Tally(name) => fields.set(name, Value::Number((0..).take_while(|_| reader.high()).count() as i64)),
        Inline(layout) => read(layout, reader, fields)?,
        Choice(_, zero, one) => read(if reader.flag(PRESENCE)? { one } else { zero }, reader, fields)?,
        Repeat(name, layout) => read_list(name, layout, reader, fields, |reader, _| reader.flag(name))?,
        RepeatOnZero(name, layout) => {
            read_list(name, layout, reader, fields, |reader, _| Ok(!reader.flag(name)?))?
        }
        RepeatOnHigh(name, layout) => read_list(name, layout, reader, fields, |reader, _| Ok(reader.high()))?,
        Counted(name, width, layout) | CountedFromOne(name, width, layout) => {
            let count = reader.take(name, width)? as usize + usize::from(matches!(item, CountedFromOne(..)));
            read_item(&Times(name, count, layout), reader, fields)?
        }
        Times(name, count, layout) => read_list(name, layout, reader, fields, |_, read| Ok(read < count))?,
        Sized(width, layout) => {
            let length = reader.take("an extension's length", width)? as usize + 1;
            // Older releases end their extension early.
            let _ = read(layout, &mut reader.split("an extension", length)?, fields);
        }
        BitString(name, width, extra) => {
            let length = reader.take(name, width)? as usize + extra;
            read_item(&Raw(name, length), reader, fields)?;
        }
        Raw(name, length) => fields.set(name, Value::Bits(read_bits(reader.split(name, length)?))),
        Remainder(name) => {
            let bits = read_bits(reader.split(name, reader.remaining())?);
            if bits.contains('1') {
                fields.set(name, Value::Bits(bits));
            }
        }
        RangeSet(name, width) => {
            let (zero, count) = (reader.flag(name)?, reader.take(name, 5)? as usize);
            let mut values = range::read(reader, width, if count > most_in_set(width) { 0 } else { count })?;
            values.extend(zero.then_some(0));
            values.sort_unstable();
            fields.set(name, Value::Numbers(values));
        }
    }
    Ok(())
}

fn most_in_set(width: usize) -> usize {
    if width == 10 { 16 } else { 20 }
}

fn read_bits(mut reader: Reader) -> String {
    std::iter::from_fn(|| reader.flag("").ok()).map(|bit| if bit { '1' } else { '0' }).collect()
}

fn read_list(
    name: &'static str,
    layout: Layout,
    reader: &mut Reader,
    fields: &mut Fields,
    more: impl Fn(&mut Reader, usize) -> Result<bool, DecodeError>,
) -> Result<(), DecodeError> {
    let mut entries = Vec::new();
    while more(reader, entries.len())? {
        let mut entry = Fields::default();
        read(layout, reader, &mut entry)?;
        entries.push(entry);
        fields.set(name, Value::List(entries.clone()));
    }
    Ok(())
}

/// Whether `fields` hold anything that `item` would send.
fn is_present(item: &Item, fields: &Fields) -> bool {
    match *item {
        Fixed(..) => false,
        Flag(name) | Field(name, _) | Signed(name, _) | Maybe(name, _) | Remainder(name) => {
            fields.get(name).is_some()
        }
        Repeat(name, _) | RepeatOnZero(name, _) | Counted(name, ..) | Times(name, ..) => {
            fields.get(name).is_some()
        }
        Branch(name, ..) | When(name, _) | Tally(name) | RepeatOnHigh(name, _) | CountedFromOne(name, ..) => {
            fields.get(name).is_some()
        }
        BitString(name, ..) | Raw(name, _) | RangeSet(name, _) => fields.get(name).is_some(),
        Optional(layout) | High(layout) | Inline(layout) | Sized(_, layout) => any_present(layout, fields),
        Choice(_, zero, one) => any_present(zero, fields) || any_present(one, fields),
    }
}

fn any_present(layout: Layout, fields: &Fields) -> bool {
    layout.iter().any(|item| is_present(item, fields))
}

/// Writes `fields`. A number that is required but absent is sent as zero.
pub(crate) fn write(layout: Layout, fields: &Fields, writer: &mut Writer) -> Result<(), EncodeError> {
    layout.iter().try_for_each(|item| write_item(item, fields, writer))
}

fn write_item(item: &Item, fields: &Fields, writer: &mut Writer) -> Result<(), EncodeError> {
    let present = is_present(item, fields);
    let number = |name| fields.number::<i64>(name).unwrap_or(0);
    let bits = |name| if let Some(Value::Bits(bits)) = fields.get(name) { bits.as_str() } else { "" };
    match *item {
        Field(name, width) => writer.field(name, number(name), width)?,
        Signed(name, width) => {
            let fits = matches!(number(name) >> (width - 1), -1 | 0);
            fits.then(|| writer.put(number(name) as u32, width)).ok_or(EncodeError::OutOfRange(name))?;
        }
        Fixed(value, width) => writer.put(value, width),
        Maybe(..) | Optional(_) if !present => writer.put(false, 1),
        Maybe(name, width) => {
            writer.put(true, 1);
            writer.field(name, number(name), width)?;
        }
        Optional(layout) => {
            writer.put(true, 1);
            write(layout, fields, writer)?;
        }
        Flag(name) => writer.high(fields.flag(name)),
        High(layout) => {
            writer.high(present);
            write(if present { layout } else { &[] }, fields, writer)?;
        }
        Branch(name, low, high) => {
            writer.high(fields.flag(name));
            write(if fields.flag(name) { high } else { low }, fields, writer)?;
        }
        When(name, layout) => {
            writer.put(fields.flag(name), 1);
            write(if fields.flag(name) { layout } else { &[] }, fields, writer)?;
        }
        Tally(name) => (0..=number(name)).rev().for_each(|left| writer.high(left > 0)),
        Inline(layout) => write(layout, fields, writer)?,
        Choice(key, zero, one) => {
            writer.put(fields.get(key).is_some(), 1);
            write(if fields.get(key).is_some() { one } else { zero }, fields, writer)?;
        }
        Repeat(name, layout) | RepeatOnZero(name, layout) => {
            let more = matches!(item, Repeat(..));
            for entry in fields.list(name) {
                writer.put(more, 1);
                write(layout, entry, writer)?;
            }
            writer.put(!more, 1);
        }
        RepeatOnHigh(name, layout) => {
            for entry in fields.list(name) {
                writer.high(true);
                write(layout, entry, writer)?;
            }
            writer.high(false);
        }
        Counted(name, width, layout) | CountedFromOne(name, width, layout) => {
            writer.field(
                name,
                fields.list(name).len() as i64 - i64::from(matches!(item, CountedFromOne(..))),
                width,
            )?;
            fields.list(name).iter().try_for_each(|entry| write(layout, entry, writer))?;
        }
        Times(name, count, layout) => {
            let (entries, empty) = (fields.list(name), Fields::default());
            (0..count).try_for_each(|index| write(layout, entries.get(index).unwrap_or(&empty), writer))?;
        }
        Sized(width, layout) => {
            let mut inner = Writer::default();
            let used = layout.iter().rposition(|item| is_present(item, fields)).unwrap_or(0);
            write(&layout[..=used], fields, &mut inner)?;
            writer.field("an extension's length", inner.len() as i64 - 1, width)?;
            writer.append(inner);
        }
        BitString(name, width, extra) => {
            writer.field(name, bits(name).len() as i64 - extra as i64, width)?;
            write_item(&Remainder(name), fields, writer)?;
        }
        Raw(name, length) => {
            (0..length).for_each(|at| writer.put(bits(name).as_bytes().get(at) == Some(&b'1'), 1))
        }
        Remainder(name) => bits(name).chars().for_each(|bit| writer.put(bit == '1', 1)),
        RangeSet(name, width) => {
            let values = if let Some(Value::Numbers(values)) = fields.get(name) { &values[..] } else { &[] };
            let others: Vec<u16> = values.iter().copied().filter(|&value| value != 0).collect();
            if others.len() > most_in_set(width) {
                return Err(EncodeError::OutOfRange(name));
            }
            writer.put(values.contains(&0), 1);
            writer.put(others.len() as u32, 5);
            range::write(writer, width, others.len(), &others).ok_or(EncodeError::OutOfRange(name))?;
        }
    }
    Ok(())
}
