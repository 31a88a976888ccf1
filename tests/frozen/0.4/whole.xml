<shop xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="samples/rates.xml"/></shop>
