<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="book[loan]"/>
  <xsl:template match="book[@format]"/>
</xsl:stylesheet>
