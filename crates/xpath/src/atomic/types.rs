//! The built-in atomic types, and how they derive from one another.

use std::fmt;

use pleach_datatypes::Calendar;
use pleach_ir::Name;

pub(crate) const SCHEMA_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

macro_rules! atomic_types {
    ($($variant:ident $name:literal < $base:ident,)*) => {
        /// `Numeric` and `Error` are unions: of the numbers, and of nothing.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum AtomicType { $($variant),* }

        /// In the order of the variants, each with its name and its base.
        const TYPES: &[(AtomicType, &str, AtomicType)] =
            &[$((AtomicType::$variant, $name, AtomicType::$base)),*];
    };
}

atomic_types! {
    Any "anyAtomicType" < Any,
    Untyped "untypedAtomic" < Any,
    String "string" < Any,
    NormalizedString "normalizedString" < String,
    Token "token" < NormalizedString,
    Language "language" < Token,
    NmToken "NMTOKEN" < Token,
    Name "Name" < Token,
    NcName "NCName" < Name,
    Id "ID" < NcName,
    IdRef "IDREF" < NcName,
    Entity "ENTITY" < NcName,
    AnyUri "anyURI" < Any,
    QName "QName" < Any,
    Notation "NOTATION" < Any,
    Boolean "boolean" < Any,
    Numeric "numeric" < Any,
    Float "float" < Numeric,
    Double "double" < Numeric,
    Decimal "decimal" < Numeric,
    Integer "integer" < Decimal,
    NonPositiveInteger "nonPositiveInteger" < Integer,
    NegativeInteger "negativeInteger" < NonPositiveInteger,
    Long "long" < Integer,
    Int "int" < Long,
    Short "short" < Int,
    Byte "byte" < Short,
    NonNegativeInteger "nonNegativeInteger" < Integer,
    PositiveInteger "positiveInteger" < NonNegativeInteger,
    UnsignedLong "unsignedLong" < NonNegativeInteger,
    UnsignedInt "unsignedInt" < UnsignedLong,
    UnsignedShort "unsignedShort" < UnsignedInt,
    UnsignedByte "unsignedByte" < UnsignedShort,
    Duration "duration" < Any,
    YearMonthDuration "yearMonthDuration" < Duration,
    DayTimeDuration "dayTimeDuration" < Duration,
    DateTime "dateTime" < Any,
    DateTimeStamp "dateTimeStamp" < DateTime,
    Date "date" < Any,
    Time "time" < Any,
    YearMonth "gYearMonth" < Any,
    Year "gYear" < Any,
    MonthDay "gMonthDay" < Any,
    Month "gMonth" < Any,
    Day "gDay" < Any,
    HexBinary "hexBinary" < Any,
    Base64Binary "base64Binary" < Any,
    Error "error" < Any,
}

const CALENDARS: [(AtomicType, Calendar); 9] = [
    (AtomicType::DateTime, Calendar::DateTime),
    (AtomicType::DateTimeStamp, Calendar::DateTime),
    (AtomicType::Date, Calendar::Date),
    (AtomicType::Time, Calendar::Time),
    (AtomicType::YearMonth, Calendar::YearMonth),
    (AtomicType::Year, Calendar::Year),
    (AtomicType::MonthDay, Calendar::MonthDay),
    (AtomicType::Month, Calendar::Month),
    (AtomicType::Day, Calendar::Day),
];

impl AtomicType {
    pub fn named(name: &Name) -> Option<AtomicType> {
        AtomicType::local(&name.local).filter(|_| &*name.namespace == SCHEMA_NAMESPACE)
    }

    /// By its name in XSD's namespace.
    pub fn local(name: &str) -> Option<AtomicType> {
        TYPES.iter().find(|it| it.1 == name).map(|it| it.0)
    }

    pub fn name(self) -> &'static str {
        TYPES[self as usize].1
    }

    /// Whether each of its values is one of the other's.
    #[inline]
    pub fn derives_from(mut self, other: AtomicType) -> bool {
        while self != other && self != AtomicType::Any {
            self = TYPES[self as usize].2;
        }
        self == other
    }

    pub(crate) fn calendar(self) -> Option<Calendar> {
        CALENDARS.iter().find(|it| it.0 == self).map(|it| it.1)
    }

    pub(crate) fn of_calendar(calendar: Calendar) -> AtomicType {
        CALENDARS.iter().find(|it| it.1 == calendar).map_or(AtomicType::DateTime, |it| it.0)
    }

    /// The least and the greatest value of a type of integers, where it has them.
    pub(super) fn bounds(self) -> (Option<i128>, Option<i128>) {
        let signed = |bits: u32| (Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
        let unsigned = |bits: u32| (Some(0), Some((1 << bits) - 1));
        match self {
            AtomicType::NonPositiveInteger => (None, Some(0)),
            AtomicType::NegativeInteger => (None, Some(-1)),
            AtomicType::NonNegativeInteger => (Some(0), None),
            AtomicType::PositiveInteger => (Some(1), None),
            AtomicType::Long => signed(64),
            AtomicType::Int => signed(32),
            AtomicType::Short => signed(16),
            AtomicType::Byte => signed(8),
            AtomicType::UnsignedLong => unsigned(64),
            AtomicType::UnsignedInt => unsigned(32),
            AtomicType::UnsignedShort => unsigned(16),
            AtomicType::UnsignedByte => unsigned(8),
            _ => (None, None),
        }
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.name())
    }
}
