"""An OPM: one state, with the spacecraft and its manoeuvres."""

from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.errors import warn
from hefly_orekit.formats import keywords
from hefly_orekit.formats.ccsds_parsing import metadata_lines, parse_message, quantity_lines, record_frame
from hefly_orekit.formats.records import Record
from hefly_orekit.formats.sources import SingleState


def single_state(record: Record, data: PhysicalData) -> SingleState:
    lines = [*metadata_lines(record, {}), f"EPOCH = {record.time('EPOCH')}", *quantity_lines(record, keywords.STATE)]
    opm = parse_message(record, lines, data)
    if any(key.startswith("MAN_") for key in record.fields):
        warn("the OPM's manoeuvres are not flown.")
    if any(key in record.fields for key in keywords.SPACECRAFT):
        warn("the OPM's mass, areas and coefficients are not read: the scenario's keys, such as mass_kg, are used.")
    return SingleState(opm.getPVCoordinates(), record_frame(record, opm.getMetadata(), data))
