"""Works out, checks and lists what settle bills."""
