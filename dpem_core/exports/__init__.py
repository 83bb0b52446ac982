"""Word, PowerPoint and Excel: the formats alone, of what `report` says and shows. Private."""
