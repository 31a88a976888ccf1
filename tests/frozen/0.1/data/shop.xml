<shop>
  <item id="a" state='new'><name>Kettle</name><price>20</price><tag>kitchen</tag></item>
  <item id="b"><name>Rake</name><price>7.5</price></item>
</shop>
