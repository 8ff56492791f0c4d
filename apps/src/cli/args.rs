//! The command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::SystemTime;

use campon::l2::Position;
use campon::l2::identity::{Imsi, Plmn};
use campon::l3::Rules;
use campon::phy::Band;
use campon::phy::source::{Datatype, Gain};
use clap::{Args, Parser, Subcommand};

use crate::commands::explain::Subject;
use crate::quantity;

/// Finds GSM and GMR-1 (Thuraya) cells, reads what they broadcast, and shows what a phone would do there.
///
/// It only receives. Try it without a radio: campon camp --demo
#[derive(Parser)]
#[command(name = "campon", version, max_term_width = 110)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List the cells
    Scan(ScanArgs),
    /// Run idle mode: which network and cell, why, and whether access is allowed
    Camp(CampArgs),
    /// Listen for hours or on the move, keep levels and places in a file, and tell of new, changed and false cells
    Survey(SurveyArgs),
    /// Show a survey's cells, coverage and holes, as text, a map or KML
    Report(SurveyReportArgs),
    /// Print every BCCH block as it is decoded
    Monitor(MonitorArgs),
    /// Explain blocks, identities or a SIM's files
    Decode(DecodeArgs),
    /// Run idle mode against a scripted network, in simulated time
    Simulate(SimulateArgs),
    /// Save samples as SigMF
    Record(RecordArgs),
    /// Measure the crystal error, and what makes levels dBm
    Calibrate(CalibrateArgs),
    /// List the attached radios
    Devices(DevicesArgs),
    /// List the hardware profiles, or print one
    Profiles(ProfilesArgs),
    /// Measure how fast this machine scans, and which radios it can keep up with
    Bench(BenchArgs),
    /// Print a script that completes campon's commands in a shell
    Completions {
        /// Which shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man {
        /// Write a page for each command into this folder instead
        folder: Option<PathBuf>,
    },
}

#[derive(Args, Clone)]
pub(crate) struct InputArgs {
    /// Recordings or captures, a folder of them, or - for standard input. With no input, the one attached radio is
    /// used
    #[arg(conflicts_with_all = ["demo", "device", "gain", "antenna", "bandwidth", "bias_tee"])]
    pub(crate) input: Vec<PathBuf>,
    /// Listen to a made-up town; with --band GMR1-L, to a made-up sky
    #[arg(
        long,
        help_heading = "Input",
        conflicts_with_all = ["device", "rate", "freq", "datatype", "interleaved", "gain", "antenna", "bandwidth", "bias_tee", "deep"]
    )]
    pub(crate) demo: bool,
    /// SoapySDR arguments such as driver=rtlsdr, a radio's place in the list of devices, rtl_tcp://HOST:PORT, or
    /// osmo-bts://127.0.0.1
    #[arg(long, short, help_heading = "Input", conflicts_with_all = ["datatype", "interleaved"])]
    pub(crate) device: Option<String>,
    /// The sample rate, such as 2.4M
    #[arg(long, short = 's', help_heading = "Input", value_parser = quantity::rate)]
    pub(crate) rate: Option<f64>,
    /// The centre frequency, such as 945.2M. A radio stays there and does not sweep
    #[arg(long, short, help_heading = "Input", value_parser = quantity::frequency)]
    pub(crate) freq: Option<f64>,
    /// How a recording's samples are stored: cu8, cs8, cs16, cf32, or any complex type of SigMF
    #[arg(long, help_heading = "Input")]
    pub(crate) datatype: Option<Datatype>,
    /// A raw recording has so many channels, which take turns sample by sample. The first is read
    #[arg(long, help_heading = "Input", value_name = "CHANNELS", value_parser = quantity::whole::<u8>(1..=64))]
    pub(crate) interleaved: Option<u8>,
    /// GSM900, GSM-R, GSM850, DCS1800, PCS1900, GSM450, GSM480 or GMR1-L; repeatable. A radio's default is
    /// GSM900
    #[arg(long, short, help_heading = "Input", value_delimiter = ',')]
    pub(crate) band: Vec<Band>,
    /// Only these channel numbers, such as 1-124,975-1023
    #[arg(long, short, help_heading = "Input", value_delimiter = ',', value_parser = quantity::channels)]
    pub(crate) arfcn: Vec<RangeInclusive<u16>>,
    /// Stop after this much signal
    #[arg(long, help_heading = "Input", value_parser = quantity::within(0.001..=1e9))]
    pub(crate) seconds: Option<f64>,
    /// The receiver's threads [default: one for each core, up to eight]
    #[arg(long, help_heading = "Receiver", value_parser = quantity::whole::<u16>(1..=256))]
    pub(crate) threads: Option<u16>,
    /// A known crystal error; never required. Positive means fast, as for rtl_sdr -p
    #[arg(
        long,
        short,
        help_heading = "Receiver",
        allow_negative_numbers = true,
        value_parser = quantity::within(-2000.0..=2000.0)
    )]
    pub(crate) ppm: Option<f64>,
    /// A radio's gain: auto, decibels, or stages such as LNA=24,VGA=20
    #[arg(long, short, help_heading = "Receiver", allow_negative_numbers = true)]
    pub(crate) gain: Option<Gain>,
    /// A radio's antenna port, such as LNAW or RX2 [default: the profile's for each band]
    #[arg(long, help_heading = "Receiver", value_name = "PORT")]
    pub(crate) antenna: Option<String>,
    /// The width of a radio's analogue filter, such as 5M [default: the profile's for the rate]
    #[arg(long, help_heading = "Receiver", value_name = "WIDTH", value_parser = quantity::bandwidth)]
    pub(crate) bandwidth: Option<f64>,
    /// Power the antenna through its cable
    #[arg(long, help_heading = "Receiver")]
    pub(crate) bias_tee: bool,
    /// Search longer, for the weakest cells and the rarest messages
    #[arg(long, help_heading = "Receiver")]
    pub(crate) deep: bool,
    /// A hardware profile's name, or a .toml file
    #[arg(long, help_heading = "Receiver")]
    pub(crate) profile: Option<String>,
    /// What to add to dBFS to get dBm. Without it, levels in dBm are estimates
    #[arg(
        long,
        help_heading = "Receiver",
        allow_negative_numbers = true,
        value_parser = quantity::within(-300.0..=300.0)
    )]
    pub(crate) dbm_offset: Option<f64>,
}

impl InputArgs {
    pub(crate) fn arfcns(&self) -> Vec<u16> {
        self.arfcn.iter().cloned().flatten().collect()
    }
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct Format {
    /// One JSON object a line
    #[arg(long, conflicts_with = "csv")]
    pub(crate) json: bool,
    /// Comma-separated values, with a header unless they are being added to a file
    #[arg(long)]
    pub(crate) csv: bool,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    #[command(flatten)]
    pub(crate) format: Format,
    /// Add the results to the end of this file instead of printing them
    #[arg(long, value_name = "FILE")]
    pub(crate) append: Option<PathBuf>,
    /// A name for this receiver, to go with each result
    #[arg(long, value_name = "NAME")]
    pub(crate) sensor: Option<String>,
    /// Where the antenna is. For GMR-1 this gives distances and where to point it
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    pub(crate) position: Option<Position>,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct CopyArgs {
    /// Save the blocks as GSMTAP, for Wireshark
    #[arg(long, value_name = "FILE")]
    pub(crate) pcap: Option<PathBuf>,
    /// Send the blocks as GSMTAP over UDP, to 127.0.0.1:4729 unless told otherwise
    #[arg(
        long,
        value_name = "HOST:PORT",
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "127.0.0.1"
    )]
    pub(crate) gsmtap: Option<String>,
    /// Save the samples as SigMF under this name
    #[arg(long, value_name = "NAME")]
    pub(crate) record: Option<PathBuf>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Subscriber")]
pub(crate) struct SubscriberArgs {
    /// The subscriber. Without this or --sim, no SIM is inserted
    #[arg(long, conflicts_with = "sim")]
    pub(crate) imsi: Option<Imsi>,
    /// How many digits of the IMSI are its network code
    #[arg(long, conflicts_with = "sim", value_parser = quantity::whole::<u8>(2..=3))]
    pub(crate) mnc_length: Option<u8>,
    /// The subscriber's access classes, such as 3,11 [default: the IMSI's last digit]
    #[arg(long, conflicts_with = "sim", value_delimiter = ',', value_parser = quantity::access_class)]
    pub(crate) access_classes: Vec<u8>,
    /// A SIM file. It is written back only where the terminal really registers
    #[arg(long, value_name = "FILE")]
    pub(crate) sim: Option<PathBuf>,
    /// Take out the SIM that the demo or the scenario comes with
    #[arg(long, conflicts_with_all = ["imsi", "mnc_length", "access_classes", "sim"])]
    pub(crate) no_sim: bool,
    /// gsm (GSM 02.11), gmr1 (GMR-1 02.011) or 3gpp (today's TS 23.122) [default: the system's own]
    #[arg(long)]
    pub(crate) rules: Option<Rules>,
}

#[derive(Args)]
pub(crate) struct TerminalArgs {
    #[command(flatten)]
    pub(crate) subscriber: SubscriberArgs,
    /// Select this network by hand, such as 234-01
    #[arg(long, value_name = "PLMN", help_heading = "Subscriber")]
    pub(crate) select: Option<Plmn>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct ReportArgs {
    /// Also write a page with charts, which works offline
    #[arg(long, value_name = "FILE")]
    pub(crate) html: Option<PathBuf>,
    /// Show more: every field of a cell, every state and channel request, and what drivers print
    #[arg(long, short)]
    pub(crate) verbose: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct ChatterArgs {
    /// Show what drivers print
    #[arg(long, short)]
    pub(crate) verbose: bool,
}

#[derive(Args)]
pub(crate) struct ScanArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// End a radio's sweep when each cell's identity and barring are known
    #[arg(long, help_heading = "Receiver", conflicts_with = "deep")]
    pub(crate) quick: bool,
    /// List every channel with its level and what it holds, in place of the cells
    #[arg(long, help_heading = "Output")]
    pub(crate) channels: bool,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) copies: CopyArgs,
    #[command(flatten)]
    pub(crate) report: ReportArgs,
}

#[derive(Args)]
pub(crate) struct CampArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    #[command(flatten)]
    pub(crate) terminal: TerminalArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) copies: CopyArgs,
    #[command(flatten)]
    pub(crate) report: ReportArgs,
    /// Show a live screen, with keys to select networks and try calls
    #[arg(long, help_heading = "Output", conflicts_with_all = ["json", "csv"])]
    pub(crate) watch: bool,
}

#[derive(Args)]
#[command(
    mut_arg("demo", |demo| demo.help("Listen to a made-up drive; with --band GMR1-L, to a made-up sky")),
    mut_arg("device", |device| device.help("A radio, as for scan; or mqtt://HOST:PORT, to collect what sensors publish")),
    mut_arg("position", |position| position.help("Where a sensor that does not move is").conflicts_with("gps"))
)]
pub(crate) struct SurveyArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// Want only each cell's identity and barring
    #[arg(long, help_heading = "Receiver", conflicts_with = "deep")]
    pub(crate) quick: bool,
    /// The GeoPackage to add to. It is made if there is none
    #[arg(long, value_name = "FILE", help_heading = "Survey", required_unless_present = "demo")]
    pub(crate) db: Option<PathBuf>,
    /// Where places come from: gpsd://HOST:PORT, a serial port, or a file of NMEA or GPX
    #[arg(long, value_name = "SOURCE", help_heading = "Survey")]
    pub(crate) gps: Option<PathBuf>,
    /// When a recording starts, such as 2026-03-14T23:59:20Z. With no zone it is UTC [default: what it says]
    #[arg(long, value_name = "TIME", help_heading = "Survey", value_parser = quantity::time)]
    pub(crate) start: Option<SystemTime>,
    /// The longest that a level is averaged over. More keeps a fixed sensor's file small
    #[arg(long, value_name = "SECONDS", help_heading = "Survey", default_value = "0.5", value_parser = quantity::within(0.1..=100.0))]
    pub(crate) average: f64,
    /// Drop what the file has of this recording, whatever its start and frequency were said to be, and measure it anew
    #[arg(long, help_heading = "Survey")]
    pub(crate) replace: bool,
    /// Send the news to a broker: mqtt://HOST:PORT, or mqtts://USER@HOST:PORT for TLS and a login
    #[arg(long, value_name = "URL", help_heading = "MQTT")]
    pub(crate) publish: Option<String>,
    /// A file with the password [default: the variable CAMPON_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE", help_heading = "MQTT")]
    pub(crate) mqtt_password_file: Option<PathBuf>,
    /// The certificate of the broker's authority, in PEM [default: those that the system trusts]
    #[arg(long, value_name = "FILE", help_heading = "MQTT")]
    pub(crate) mqtt_ca: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) terminal: TerminalArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) copies: CopyArgs,
    #[command(flatten)]
    pub(crate) report: ReportArgs,
}

#[derive(Args)]
pub(crate) struct SurveyReportArgs {
    /// The survey's GeoPackage
    pub(crate) file: PathBuf,
    /// The level that 95 % of each 100 m must have [default: -98]. With it, --json and --csv list the stretches, not the cells
    #[arg(long, value_name = "DBM", allow_negative_numbers = true, value_parser = quantity::within(-200.0..=0.0))]
    pub(crate) coverage: Option<f64>,
    /// Only this network, such as 262-10
    #[arg(long)]
    pub(crate) plmn: Option<Plmn>,
    /// Say that the cells with these numbers are honest, so that they raise no alert
    #[arg(long, value_name = "NUMBER", value_delimiter = ',')]
    pub(crate) mark_known: Vec<i64>,
    /// List only the holes
    #[arg(long, conflicts_with_all = ["terminal", "news"])]
    pub(crate) holes: bool,
    /// List only what the terminal did
    #[arg(long, conflicts_with = "news")]
    pub(crate) terminal: bool,
    /// List the news
    #[arg(long, conflicts_with_all = ["html", "kml", "coverage"])]
    pub(crate) news: bool,
    #[command(flatten)]
    pub(crate) format: Format,
    /// Write a page with a map, which works offline
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(crate) html: Option<PathBuf>,
    /// Write KML, for Google Earth
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(crate) kml: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct MonitorArgs {
    /// Also show cell broadcast messages, such as public warnings, each once
    #[arg(long)]
    pub(crate) cell_broadcast: bool,
    /// Also show the group calls that GSM-R cells notify: group, priority and cell
    #[arg(long)]
    pub(crate) group_calls: bool,
    #[command(flatten)]
    pub(crate) input: InputArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) copies: CopyArgs,
    #[command(flatten)]
    pub(crate) chatter: ChatterArgs,
}

#[derive(Args)]
pub(crate) struct DecodeArgs {
    /// Blocks in hex (22 or 23 octets for GSM, 24 for GMR-1), or files with one a line. With none, standard input
    #[arg(value_name = "HEX")]
    pub(crate) values: Vec<String>,
    /// Explain identities, or a SIM's files in hex, instead of blocks
    #[arg(long = "as", value_name = "KIND", ignore_case = true)]
    pub(crate) subject: Option<Subject>,
    /// The identities are given in their wire form, in hex
    #[arg(long, requires = "subject")]
    pub(crate) wire: bool,
    /// Where the antenna is, to give a GMR-1 beam's distance and direction
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    pub(crate) position: Option<Position>,
    #[command(flatten)]
    pub(crate) format: Format,
}

#[derive(Args)]
pub(crate) struct SimulateArgs {
    /// The scenario
    pub(crate) file: PathBuf,
    /// Run for this long, whatever the scenario says
    #[arg(long, value_parser = quantity::within(0.0..=31.0 * 86_400.0))]
    pub(crate) seconds: Option<f64>,
    /// Make other random choices than the scenario's seed gives
    #[arg(long, value_parser = quantity::seed)]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) subscriber: SubscriberArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) report: ReportArgs,
}

#[derive(Args)]
#[command(mut_arg("input", |input| input
    .conflicts_with(clap::builder::Resettable::Reset)
    .help("What to record; or, without --output, the recording's name")))]
pub(crate) struct RecordArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// The recording's name, to which .sigmf-meta and .sigmf-data are added
    #[arg(long, short, value_name = "NAME", help_heading = "Output")]
    pub(crate) output: Option<PathBuf>,
    /// Keep the track as NAME.nmea, from gpsd://HOST:PORT, a serial port or a file
    #[arg(long, value_name = "SOURCE", help_heading = "Output")]
    pub(crate) gps: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) chatter: ChatterArgs,
}

#[derive(Args)]
#[command(mut_arg("dbm_offset", |offset| offset.hide(true).conflicts_with_all(["level_dbm", "no_antenna"])))]
pub(crate) struct CalibrateArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// The true level of the GSM carrier on --arfcn. It gives the offset from dBFS to dBm
    #[arg(
        long,
        value_name = "DBM",
        help_heading = "Calibration",
        requires = "arfcn",
        allow_negative_numbers = true,
        value_parser = quantity::within(-150.0..=30.0)
    )]
    pub(crate) level_dbm: Option<f64>,
    /// The antenna is off. Estimate that offset from the radio's own noise and its noise figure
    #[arg(long, help_heading = "Calibration", conflicts_with = "level_dbm")]
    pub(crate) no_antenna: bool,
    /// Keep the result in your profile for this radio, or in the one that --profile names
    #[arg(long, help_heading = "Calibration", conflicts_with = "demo")]
    pub(crate) save: bool,
    #[command(flatten)]
    pub(crate) format: Format,
    #[command(flatten)]
    pub(crate) chatter: ChatterArgs,
}

#[derive(Args)]
pub(crate) struct DevicesArgs {
    #[command(flatten)]
    pub(crate) format: Format,
    #[command(flatten)]
    pub(crate) chatter: ChatterArgs,
}

#[derive(Args)]
pub(crate) struct ProfilesArgs {
    /// Print this profile as a file to start your own from
    pub(crate) name: Option<String>,
    #[command(flatten)]
    pub(crate) format: Format,
}

#[derive(Args)]
pub(crate) struct BenchArgs {
    /// Sample rates to try, such as 2.4M,20M [default: those of the hardware profiles]
    #[arg(long, value_delimiter = ',', value_parser = quantity::rate)]
    pub(crate) rate: Vec<f64>,
    /// The receiver's threads [default: one for each core, up to eight]
    #[arg(long, value_parser = quantity::whole::<u16>(1..=256))]
    pub(crate) threads: Option<u16>,
    #[command(flatten)]
    pub(crate) format: Format,
}
