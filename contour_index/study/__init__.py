"""From a manifest to hearts and groups. It renders nothing: see report/study."""
