"""XDF files, as LabRecorder writes them: streams that each keep their own time."""
