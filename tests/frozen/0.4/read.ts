xpath.select("//item/nmae", shop as Node);
