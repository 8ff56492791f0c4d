//! What people bring that campon does not read, and how to convert it.

use crate::source::text;

/// The share of a text's characters that may be anything but printable ASCII.
const ODD_SHARE: f64 = 0.1;

const AUDIO: &str = "it is audio, which has been demodulated; record the baseband (IQ) instead";
const PICTURE: &str = "it is a picture or a document, not a recording";

const KINDS: [(&[u8], &str); 18] = [
    (
        b"SQLite format 3\0",
        "it is a database. campon report shows a survey, and campon survey --db adds to one",
    ),
    (
        b"MATLAB ",
        "it is a MAT file, which campon does not read. For a variable X, convert it in Python with \
         numpy.save('x.npy', scipy.io.loadmat(FILE)['X'])",
    ),
    (
        b"\x89HDF\r\n",
        "it is an HDF5 file, which campon does not read; save its samples with numpy.save, through h5py",
    ),
    (
        b"PK\x03\x04",
        "it is a zip archive; unpack it, or pipe one file in with: unzip -p ARCHIVE FILE | campon scan -",
    ),
    (b"7z\xbc\xaf\x27\x1c", "it is a 7z archive; unpack it, and give the folder"),
    (b"Rar!\x1a\x07", "it is a RAR archive; unpack it, and give the folder"),
    (b"\x04\x22\x4d\x18", "it is compressed with LZ4; pipe it in with: lz4 -dc FILE | campon scan -"),
    (
        b"ZIQ2",
        "it is in SatDump's packet format, ZIQ2, which campon does not read; record as ziq, cs16 or cf32",
    ),
    (b"fLaC", "it is FLAC. If it holds I and Q rather than audio, convert it to WAV with: flac -d FILE"),
    (b"\x5d\0\0\x80\0\xff", "it is in the old .lzma format; pipe it in with: xz -dc FILE | campon scan -"),
    (b"LZIP\x01", "it is compressed with lzip; pipe it in with: lzip -dc FILE | campon scan -"),
    (b"\x1f\x9d\x90", "it is in the old .Z format; pipe it in with: gzip -dc FILE | campon scan -"),
    (b"OggS\0", AUDIO),
    (b"ID3\x03\0", AUDIO),
    (b"ID3\x04\0", AUDIO),
    (b"\x89PNG\r\n", PICTURE),
    (b"%PDF-", PICTURE),
    (b"GIF89a", PICTURE),
];

/// Why contents that start like this cannot be read, if they are known.
pub(super) fn objection(start: &[u8]) -> Option<&'static str> {
    let is_jpeg = start.starts_with(b"\xff\xd8\xff") && matches!(start.get(6..10), Some(b"JFIF" | b"Exif"));
    let by_magic = KINDS.iter().find(|kind| start.starts_with(kind.0)).map(|kind| kind.1);
    by_magic.or(is_jpeg.then_some(PICTURE)).or_else(|| objection_to_text(&text::decode(start)))
}

fn objection_to_text(text: &str) -> Option<&'static str> {
    let count = |is_such: fn(char) -> bool| text.chars().filter(|&letter| is_such(letter)).count() as f64;
    // Faint unsigned samples are printable too, but have no spaces or line ends.
    let has_words = count(|letter| " \n,".contains(letter)) >= (count(|_| true) / 200.0).max(1.0);
    let is_text = has_words
        && count(|letter| letter.is_ascii_control() && !"\n\t".contains(letter)) == 0.0
        && (count(|letter| !letter.is_ascii()) <= ODD_SHARE * count(|_| true) || text.contains(" = "));
    let is_hex = |line: &str| {
        let digits = line.chars().filter(char::is_ascii_hexdigit).count();
        digits >= 44 && line.contains(['a', 'b', 'c', 'A', 'B', 'C']) && 2 * digits > line.len()
    };
    is_text.then(|| match () {
        () if text.contains("[[cell]]") || text.contains("[[at]]") => "it is a scenario; run it with campon simulate",
        () if ["RMC,", "GGA,", "<gpx"].iter().any(|mark| text.contains(mark)) => {
            "it is a GPS track; give it to campon survey with --gps"
        }
        () if text.contains("\"hex\":") || text.lines().any(is_hex) => {
            "it is text with blocks in hex; explain them with campon decode"
        }
        () if 3.0 * count(|letter| letter.is_ascii_digit()) > count(|_| true) => {
            "it is text, such as CSV, and campon reads only binary samples. For lines of I,Q, convert it in Python with \
             numpy.save('x.npy', numpy.loadtxt(FILE, delimiter=',', skiprows=1))"
        }
        () => "it is text, not a recording",
    })
}
