"""All that starts from a published curve: pictures, points, numbers at risk and rebuilding. Private."""
