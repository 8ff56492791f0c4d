//! `campon decode --as`: identities and a SIM's files.

use campon::demo;
use campon::l2::hex;
use campon::l2::identity::*;
use campon::l3::sim::ElementaryFile;
use campon::record::Network;
use clap::ValueEnum;
use serde_json::{Value, json};

use crate::record::decoded::Decoded;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Subject {
    Imsi,
    Tmsi,
    PTmsi,
    Lmsi,
    Tlli,
    Msisdn,
    Msrn,
    Plmn,
    Lai,
    Rai,
    Cgi,
    Bsic,
    Rszi,
    Imei,
    Imeisv,
    Apn,
    DataNumber,
    LocationNumber,
    NodeNumber,
    GsnAddress,
    HlrId,
    GroupCall,
    Lsa,
    Ssn,
    Ctsmsi,
    Fpbi,
    EfImsi,
    EfAcc,
    EfLoci,
    EfLocigprs,
    EfFplmn,
    EfPlmnsel,
    EfHplmn,
    EfBcch,
    EfAd,
}

impl Subject {
    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    fn file(self) -> Option<ElementaryFile> {
        self.name().strip_prefix("ef-")?.parse().ok()
    }

    pub(super) fn is_file(self) -> bool {
        self.file().is_some()
    }
}

type Explanation = Result<Value, Box<dyn std::error::Error>>;

pub(super) fn explain(subject: Subject, text: &str, wire: bool) -> Result<Decoded, String> {
    let fields = subject.file().map_or_else(|| identity(subject, text, wire), |file| card_file(file, text));
    Ok(Decoded::new(None, subject.name(), fields.map_err(|error| error.to_string())?))
}

/// Adds the fields of `more` to `object`.
fn merge(object: &mut Value, more: Value) {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
}

fn network(plmn: Plmn) -> Value {
    json!(Network::of(Some(plmn)))
}

fn area(lai: Lai, more: Value) -> Value {
    let mut object = network(lai.plmn());
    merge(
        &mut object,
        json!({
            "lac": lai.lac(),
            "reserved": lai.is_reserved().then_some(true),
            "msc_id": lai.msc_id(),
            "spot_beam_id": lai.spot_beam_id(),
        }),
    );
    merge(&mut object, more);
    object
}

/// An IMSI does not show where its network code ends. Three digits are taken where a known operator has them.
fn subscriber(imsi: Imsi) -> Value {
    let long = Network::of(Some(imsi.network(true))).operator.is_some();
    let mut object = network(imsi.network(long));
    merge(
        &mut object,
        json!({"mnc_length_assumed": 2 + u8::from(long), "msin": imsi.to_string()[5 + usize::from(long)..]}),
    );
    object
}

fn identity(subject: Subject, text: &str, wire: bool) -> Explanation {
    macro_rules! read {
        ($type:ty, $details:expr) => {{
            let identity: $type = if wire { <$type>::from_wire(&hex::decode(text)?)? } else { text.parse()? };
            let mut object = json!({"value": identity.to_string(), "hex": hex::encode(&identity.to_wire())});
            let details: fn($type) -> Value = $details;
            merge(&mut object, details(identity));
            object
        }};
    }
    Ok(match subject {
        Subject::Imsi => read!(Imsi, subscriber),
        Subject::Tmsi => {
            read!(Tmsi, |tmsi| json!({"allocated_by": if tmsi.is_from_sgsn() { "SGSN" } else { "VLR" }}))
        }
        Subject::PTmsi => read!(PTmsi, |it| json!({
            "local_tlli": Tlli::local(it).to_string(),
            "foreign_tlli": Tlli::foreign(it).to_string(),
        })),
        Subject::Lmsi => read!(Lmsi, |_| json!({})),
        Subject::Tlli => read!(Tlli, |tlli| json!({"kind": format!("{:?}", tlli.kind()).to_lowercase()})),
        Subject::Msisdn => read!(Msisdn, |_| json!({})),
        Subject::Msrn => read!(Msrn, |_| json!({})),
        Subject::Plmn => read!(Plmn, network),
        Subject::Lai => read!(Lai, |lai| area(lai, json!({}))),
        Subject::Rai => read!(Rai, |rai| area(rai.lai, json!({"rac": rai.rac}))),
        Subject::Cgi => read!(Cgi, |cgi| area(cgi.lai, json!({"ci": cgi.ci}))),
        Subject::Bsic => read!(Bsic, |bsic| json!({"ncc": bsic.ncc(), "bcc": bsic.bcc()})),
        Subject::Rszi => read!(Rszi, |rszi| json!({"network": rszi.network(), "zone_code": rszi.zone()})),
        Subject::Imei => read!(
            Imei,
            |imei| json!({"tac": imei.tac(), "serial": imei.serial(), "check_digit": imei.check_digit()})
        ),
        Subject::Imeisv => read!(Imeisv, |it| json!({
            "imei": it.imei().to_string(),
            "tac": it.imei().tac(),
            "software_version": it.software_version(),
        })),
        Subject::DataNumber => read!(DataNumber, |number| json!({"dnic": number.network()})),
        Subject::LocationNumber => read!(LocationNumber, |_| json!({})),
        Subject::NodeNumber => read!(NodeNumber, |_| json!({})),
        Subject::GsnAddress => {
            read!(GsnAddress, |it| json!({"ip_version": if it.0.is_ipv4() { 4 } else { 6 }}))
        }
        Subject::HlrId => read!(HlrId, |_| json!({})),
        Subject::GroupCall => {
            read!(
                GroupCallReference,
                |it| json!({"area": it.area(), "group": it.group(), "group_digits_assumed": 3})
            )
        }
        Subject::Lsa => read!(LsaId, |id| json!({"universal": id.is_universal()})),
        Subject::Ssn => read!(Subsystem, |subsystem| json!({"subsystem": subsystem.name()})),
        Subject::Ctsmsi => read!(Ctsmsi, |id| json!({"kind": id.kind()})),
        Subject::Fpbi => read!(
            Fpbi,
            |id| json!({"class": if id.is_multi_cell() { "B" } else { "A" }, "tsc": id.training()})
        ),
        _ => read!(Apn, |apn| {
            json!({
                "network_identifier": apn.network_identifier(),
                "operator_identifier": apn.operator_identifier(),
                "wild_card": apn.is_wild_card(),
            })
        }),
    })
}

fn card_file(file: ElementaryFile, text: &str) -> Explanation {
    fn shown(value: Option<impl ToString>) -> Value {
        json!(value.map(|value| value.to_string()))
    }
    let (mut sim, octets) = (demo::subscriber(), hex::decode(text)?);
    sim.load(file, &octets)?;
    let mut object = json!({"hex": hex::encode(&octets)});
    merge(
        &mut object,
        match file {
            ElementaryFile::Imsi => json!({"imsi": sim.imsi.to_string()}),
            ElementaryFile::Acc => json!({"access_classes": sim.access_classes.iter().collect::<Vec<_>>()}),
            ElementaryFile::Loci => {
                json!({
                    "tmsi": shown(sim.location.tmsi),
                    "lai": shown(sim.location.lai),
                    "update_status": sim.location.status.name(),
                })
            }
            ElementaryFile::LociGprs => json!({
                "p_tmsi": shown(sim.gprs.p_tmsi),
                "p_tmsi_signature": sim.gprs.signature.map(|signature| hex::encode(&signature)),
                "rai": shown(sim.gprs.rai),
                "gprs_status": sim.gprs.status.name(),
            }),
            ElementaryFile::Fplmn => {
                json!({
                    "forbidden": sim.forbidden.iter().flatten().map(Plmn::to_string).collect::<Vec<_>>(),
                    "slots": sim.forbidden.len(),
                })
            }
            ElementaryFile::PlmnSel => {
                json!({"preferred": sim.preferred.iter().map(Plmn::to_string).collect::<Vec<_>>()})
            }
            ElementaryFile::Hplmn => {
                let minutes = sim.home_search.filter(|&steps| steps <= 80).map(|steps| 6 * u16::from(steps));
                json!({"home_search_minutes": minutes.map_or(json!("default"), |minutes| json!(minutes))})
            }
            ElementaryFile::Bcch => json!({"stored_arfcns": sim.neighbours}),
            _ => json!({"mnc_length": sim.mnc_length}),
        },
    );
    Ok(object)
}
