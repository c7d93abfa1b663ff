"""From digital numbers to physical quantities: sun, sensors, atmosphere."""
