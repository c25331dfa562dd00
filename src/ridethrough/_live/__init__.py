"""The loop over UDP: sockets and clocks around the nodes that the simulator runs."""

CONTROLLER, ACTUATOR, RELAY = "127.0.0.1:7411", "127.0.0.1:7412", "127.0.0.1:7413"
