"""Years, seasons and anomalies: from the steps of a variable to the record that is tested."""
