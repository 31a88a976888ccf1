class Read {
  Object names = shop.selectNodes("//item/nmae");
}
