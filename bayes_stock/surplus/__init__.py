"""The state-space Pella-Tomlinson model: its graph, reference points and forward step."""
