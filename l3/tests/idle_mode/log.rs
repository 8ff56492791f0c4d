//! What the engine did in a scenario, and where it ended.

use campon::simulation::{Scenario, Simulation};
use campon_l3::{Event, EventKind, Purpose, Reason, Rules, Service, Sim, Status, UpdateKind};

/// A kind of event, without what it carries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Of {
    SwitchedOn,
    SwitchedOff,
    Networks,
    Camped,
    CellLost,
    /// The gate's answer to the user, or to a page.
    Access,
    /// Its answer to what the terminal does of its own accord.
    SignallingAccess,
    ChannelRequest,
    RandomAccess,
    LocationUpdate,
    GprsAttach,
    Service,
    GroupCall,
    Other,
}

impl Of {
    fn event(event: &Event) -> Self {
        match event.kind {
            EventKind::SwitchedOn => Self::SwitchedOn,
            EventKind::SwitchedOff => Self::SwitchedOff,
            EventKind::Networks(_) => Self::Networks,
            EventKind::Camped(..) => Self::Camped,
            EventKind::CellLost => Self::CellLost,
            EventKind::Access(Purpose::LocationUpdate | Purpose::Detach, _) => Self::SignallingAccess,
            EventKind::Access(..) => Self::Access,
            EventKind::ChannelRequest(..) => Self::ChannelRequest,
            EventKind::RandomAccess(..) => Self::RandomAccess,
            EventKind::LocationUpdate(..) => Self::LocationUpdate,
            EventKind::GprsAttach(_) => Self::GprsAttach,
            EventKind::Service(_) => Self::Service,
            EventKind::GroupCall(..) => Self::GroupCall,
            _ => Self::Other,
        }
    }
}

pub(crate) struct Log {
    events: Vec<Event>,
    simulation: Simulation,
    pub(crate) rules: Rules,
}

/// Why `event` happened.
pub(crate) fn reason(event: &Event) -> &Reason {
    event.reason.as_ref().unwrap()
}

/// Why each cell lost to the one that was camped on in `event`.
pub(crate) fn losers(event: &Event) -> Vec<&Reason> {
    match &event.kind {
        EventKind::Camped(_, others) => others.iter().map(|(_, reason)| reason).collect(),
        _ => Vec::new(),
    }
}

impl Log {
    pub(crate) fn of(scenario: Scenario) -> Self {
        let rules = scenario.config().rules;
        let mut simulation = Simulation::new(scenario);
        Self { events: simulation.by_ref().collect(), simulation, rules }
    }

    pub(crate) fn events(&self, kind: Of) -> Vec<&Event> {
        self.events.iter().filter(|event| Of::event(event) == kind).collect()
    }

    pub(crate) fn times(&self, kind: Of) -> Vec<f64> {
        self.events(kind).iter().map(|event| event.time.as_secs_f64()).collect()
    }

    /// The name of the cell that `event` concerns.
    pub(crate) fn cell_of(&self, event: &Event) -> Option<&str> {
        self.simulation.name_of(event.cell.as_ref()?.signal.id)
    }

    fn cells_of(&self, kind: Of) -> Vec<&str> {
        self.events(kind).iter().map(|event| self.cell_of(event).unwrap()).collect()
    }

    /// The cells camped on, in turn.
    pub(crate) fn camps(&self) -> Vec<&str> {
        let mut cells = self.cells_of(Of::Camped);
        cells.dedup();
        cells
    }

    /// When it first camped on a cell.
    pub(crate) fn arrival(&self, cell: &str) -> f64 {
        let event = self.events(Of::Camped).into_iter().find(|event| self.cell_of(event) == Some(cell));
        event.unwrap_or_else(|| panic!("never camped on {cell}")).time.as_secs_f64()
    }

    /// The cells in which a location update was tried, in turn.
    pub(crate) fn updates(&self) -> Vec<&str> {
        self.cells_of(Of::LocationUpdate)
    }

    pub(crate) fn update_kinds(&self) -> Vec<UpdateKind> {
        let kind = |event: &Event| {
            if let EventKind::LocationUpdate(kind, _) = event.kind { Some(kind) } else { None }
        };
        self.events.iter().filter_map(kind).collect()
    }

    /// The gate's answers to the user's requests and to pages.
    pub(crate) fn verdicts(&self) -> Vec<bool> {
        self.events(Of::Access).iter().map(|event| matches!(event.kind, EventKind::Access(_, true))).collect()
    }

    /// What each random access was for.
    pub(crate) fn accesses(&self) -> Vec<Purpose> {
        let purpose = |event: &Event| {
            if let EventKind::RandomAccess(purpose, _) = event.kind { Some(purpose) } else { None }
        };
        self.events.iter().filter_map(purpose).collect()
    }

    /// What the user was told, in turn.
    pub(crate) fn services(&self) -> Vec<Service> {
        let service =
            |event: &Event| if let EventKind::Service(service) = event.kind { Some(service) } else { None };
        self.events.iter().filter_map(service).collect()
    }

    pub(crate) fn status(&self) -> Status {
        self.simulation.status()
    }

    pub(crate) fn sim(&self) -> &Sim {
        self.simulation.sim().unwrap()
    }

    pub(crate) fn forbidden(&self) -> Vec<String> {
        self.sim().forbidden.iter().flatten().map(ToString::to_string).collect()
    }

    /// The network that the SIM is registered in.
    pub(crate) fn registered(&self) -> String {
        self.sim().registered().unwrap().to_string()
    }
}
