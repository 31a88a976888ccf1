xpath.select("//item/nmae", shop);
