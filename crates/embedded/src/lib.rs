//! Internal to Pleach: the XPath inside XSLT and Schematron.
