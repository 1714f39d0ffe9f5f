"""The ADM-42's multi-drop protocol (3.9 and 3.10 of its manual), with no I/O and no clock."""
