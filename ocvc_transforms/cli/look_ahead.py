"""The warning that figures come from a replay which no live system could match."""

LOOK_AHEAD_NOTE = (
    "These figures come from a replay that looks ahead, since a vertex arrives with edges from "
    "later rows; for what a live system would reach, use --every, such as --every 1d."
)
