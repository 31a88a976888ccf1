;;; pleach-mode.el --- Typed XML paths and patterns  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "28.1") (eglot "1.9"))
;; Keywords: languages, xml
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; A major mode for Pleach files, and `pleach-stylesheet-mode' for XSLT and
;; Schematron.  In either, M-x eglot starts the Pleach server.

;;; Code:

(require 'eglot)
(require 'nxml-mode)
(require 'xref)

(defgroup pleach nil
  "Typed XML paths and patterns."
  :group 'languages)

(defcustom pleach-server-command '("pleach" "lsp")
  "The server's program and arguments."
  :type '(repeat string))

;;;; Syntax

(defvar pleach-mode-syntax-table
  (let ((table (make-syntax-table)))
    (dolist (character (string-to-list "/*+=<>|&$%\\"))
      (modify-syntax-entry character "." table))
    (modify-syntax-entry ?. "_" table)
    (modify-syntax-entry ?' "\"" table)
    (modify-syntax-entry ?# "<" table)
    (modify-syntax-entry ?\n ">" table)
    (modify-syntax-entry ?\( "()1nb" table)
    (modify-syntax-entry ?: ". 23nb" table)
    (modify-syntax-entry ?\) ")(4nb" table)
    table))

(defconst pleach--declaration
  (rx bol (or "type" "pattern" "query" "match" "rule" "assert" "input" "output" "sample"
              "schema" "import" "namespace" "param" "xpath")
      symbol-end))

(defconst pleach--font-lock-keywords
  (rx-let ((name (+ (or word (syntax symbol)))))
    `((,pleach--declaration . font-lock-keyword-face)
      (,(rx bol (or "type" "pattern") (+ blank) (group name)) 1 font-lock-type-face)
      (,(rx bol (or "query" "match" "rule") (+ blank) (group name))
       1 font-lock-function-name-face)
      (,(rx (or "$" "[?" " as ") (group name)) 1 font-lock-variable-name-face)
      (,(rx "@" (? name ":") (or name "*")) . font-lock-constant-face)
      (,(rx name "::") . font-lock-keyword-face)
      (,(rx (group name) "(") 1 font-lock-builtin-face)
      (,(rx blank (group (or "as" "at" "and" "or" "div" "mod" "intersect" "except" "for" "some"
                             "every" "in" "return" "satisfies" "if" "then" "else" "is" "->"))
            blank)
       1 font-lock-keyword-face)
      (,(rx (not (any "/@:")) symbol-start (group (or "any" "anyone" "text" "none")) symbol-end)
       1 font-lock-type-face))))

(defun pleach-indent-line ()
  "Put a declaration in the first column, and indent its further lines."
  (interactive)
  (let ((column (save-excursion
                  (let ((depth (car (syntax-ppss (line-beginning-position)))))
                    (back-to-indentation)
                    (cond ((looking-at-p (rx (any ")]}"))) (* 2 (max 0 (1- depth))))
                          ((> depth 0) (* 2 depth))
                          ((or (eolp) (looking-at-p "#") (looking-at-p pleach--declaration))
                           (current-column))
                          (t (max 2 (current-column))))))))
    (if (<= (current-column) (current-indentation))
        (indent-line-to column)
      (save-excursion (indent-line-to column)))))

;;;; The server's commands

(defun pleach--view (command)
  "Return what the server's COMMAND answers at point."
  (or (jsonrpc-request
       (eglot--current-server-or-lose) :workspace/executeCommand
       `(:command ,command
         :arguments [(,@(eglot--TextDocumentPositionParams) :show :json-false)]))
      (user-error "Nothing to show here")))

(defun pleach--show-page (command mode)
  "Show the text that COMMAND answers, in MODE."
  (let ((view (pleach--view command)))
    (with-current-buffer (get-buffer-create "*Pleach*")
      (let ((inhibit-read-only t))
        (erase-buffer)
        (insert (plist-get view :text)))
      (funcall mode)
      (goto-char (point-min))
      (view-mode)
      (display-buffer (current-buffer)))))

(defun pleach-show-results ()
  "List what the query at point selects in the samples."
  (interactive)
  (let ((items
         (seq-map
          (lambda (result)
            (let ((start (plist-get (plist-get result :range) :start))
                  (path (funcall (if (fboundp 'eglot-uri-to-path) 'eglot-uri-to-path 'eglot--uri-to-path)
                                 (plist-get result :uri))))
              (xref-make (plist-get result :label)
                         (xref-make-file-location
                          path (1+ (plist-get start :line)) (plist-get start :character)))))
          (plist-get (pleach--view "pleach.showResults") :results))))
    (unless items (user-error "No results"))
    (funcall xref-show-xrefs-function (lambda () items) `((window . ,(selected-window))))))

(defun pleach-show-pattern ()
  "Show the path at point as a pattern."
  (interactive)
  (pleach--show-page "pleach.showPattern" #'pleach-mode))

(defun pleach-show-example ()
  "Show a smallest document in which the path at point selects something."
  (interactive)
  (pleach--show-page "pleach.showExample" #'nxml-mode))

(defun pleach-show-diff ()
  "Show what the rule at point would change in the samples."
  (interactive)
  (pleach--show-page "pleach.showDiff" #'diff-mode))

(defun pleach-show-diagram ()
  "Draw the type at point as a railroad diagram."
  (interactive)
  (pleach--show-page "pleach.showDiagram" (if (display-images-p) #'image-mode #'nxml-mode)))

;;;; Modes

;;;###autoload
(define-derived-mode pleach-mode prog-mode "Pleach"
  "Major mode for Pleach files."
  (setq-local comment-start "# ")
  (setq-local comment-start-skip "#+ *")
  (setq-local font-lock-defaults '(pleach--font-lock-keywords))
  (setq-local indent-line-function #'pleach-indent-line)
  (setq-local indent-tabs-mode nil))

;;;###autoload
(define-derived-mode pleach-stylesheet-mode nxml-mode "XML+Pleach"
  "Major mode for XSLT and Schematron, in which Eglot starts Pleach.")

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.pleach\\'" . pleach-mode))

(add-to-list 'eglot-server-programs
             `((pleach-mode pleach-stylesheet-mode) . ,(lambda (&rest _) pleach-server-command)))

(provide 'pleach-mode)
;;; pleach-mode.el ends here
