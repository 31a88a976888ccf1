shop.SelectNodes("//item/nmae");
