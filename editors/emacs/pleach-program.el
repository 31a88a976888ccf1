;;; pleach-program.el --- Check the XPath in string literals  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "28.1"))
;; Keywords: languages, xml
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Eglot runs one server per buffer, and in a program that is the language's
;; own.  `pleach-program-mode' talks to Pleach by itself, and adds its answers
;; to Flymake, ElDoc, completion and Xref.  Outside a path it has none.

;;; Code:

(require 'flymake)
(require 'jsonrpc)
(require 'url-util)
(require 'xref)

(defvar pleach-server-command '("pleach" "lsp"))

(defvar pleach-program--servers (make-hash-table :test #'equal)
  "The connection for each folder with a pleach.toml.")

(defvar-local pleach-program--server nil)
(defvar-local pleach-program--version nil "The buffer's tick when its text was last sent.")
(defvar-local pleach-program--diagnostics nil)
(defvar-local pleach-program--report nil "How to hand diagnostics to Flymake.")

;;;; The protocol

(defun pleach-program--uri (file)
  "Return the URI of FILE."
  (let ((path (expand-file-name file)))
    (concat (if (string-prefix-p "/" path) "file://" "file:///")
            (url-hexify-string path url-path-allowed-chars))))

(defun pleach-program--file (uri)
  "Return the file that URI names."
  (replace-regexp-in-string
   "\\`file://\\(?:/\\([A-Za-z]:\\)\\)?" "\\1" (decode-coding-string (url-unhex-string uri) 'utf-8)))

(defun pleach-program--document ()
  "Return what names this buffer to the server."
  `(:uri ,(pleach-program--uri buffer-file-name)))

(defun pleach-program--position ()
  "Return point as a line and a column in bytes."
  (save-restriction
    (widen)
    `(:line ,(1- (line-number-at-pos))
      :character ,(- (position-bytes (point)) (position-bytes (line-beginning-position))))))

(defun pleach-program--point (position)
  "Return the place of POSITION in this buffer."
  (save-excursion
    (save-restriction
      (widen)
      (goto-char (point-min))
      (forward-line (plist-get position :line))
      (or (byte-to-position (+ (position-bytes (point)) (plist-get position :character)))
          (point-max)))))

(defun pleach-program--region (range)
  "Return the start and the end of RANGE in this buffer."
  (list (pleach-program--point (plist-get range :start))
        (pleach-program--point (plist-get range :end))))

(defun pleach-program--connect (folder)
  "Return the running server for FOLDER."
  (let ((server (gethash folder pleach-program--servers))
        (default-directory folder))
    (unless (and server (jsonrpc-running-p server))
      (setq server
            (make-instance
             'jsonrpc-process-connection
             :name "Pleach"
             :notification-dispatcher #'pleach-program--hear
             :process (lambda (&rest _)
                        (make-process :name "Pleach" :command pleach-server-command
                                      :connection-type 'pipe :coding 'utf-8-emacs-unix :noquery t
                                      :stderr (get-buffer-create "*Pleach stderr*")))))
      (jsonrpc-request
       server :initialize
       `(:processId ,(emacs-pid) :rootUri ,(pleach-program--uri folder)
         :capabilities (:general (:positionEncodings ["utf-8"])
                        :textDocument (:codeAction (:codeActionLiteralSupport
                                                    (:codeActionKind (:valueSet ["quickfix"])))))))
      (jsonrpc-notify server :initialized (make-hash-table))
      (puthash folder server pleach-program--servers))
    server))

(defun pleach-program--send ()
  "Tell the server of this buffer's text, if that has changed."
  (let ((sent pleach-program--version)
        (version (buffer-chars-modified-tick)))
    (unless (eq sent version)
      (setq pleach-program--version version)
      (let ((text (save-restriction (widen) (buffer-substring-no-properties (point-min) (point-max))))
            (document `(,@(pleach-program--document) :version ,version)))
        (if sent
            (jsonrpc-notify pleach-program--server :textDocument/didChange
                            `(:textDocument ,document :contentChanges [(:text ,text)]))
          (jsonrpc-notify pleach-program--server :textDocument/didOpen
                          `(:textDocument (,@document :languageId "" :text ,text))))))))

(defun pleach-program--ask (method &rest more)
  "Return the answer to METHOD at point, with MORE parameters, if in a string."
  (when (nth 3 (syntax-ppss))
    (pleach-program--send)
    (jsonrpc-request
     pleach-program--server method
     `(:textDocument ,(pleach-program--document) :position ,(pleach-program--position) ,@more))))

(defun pleach-program--hear (_server method params)
  "Take in the notification METHOD with its PARAMS."
  (when-let* (((eq method 'textDocument/publishDiagnostics))
              (buffer (find-buffer-visiting (pleach-program--file (plist-get params :uri)))))
    (with-current-buffer buffer
      (when (eq (plist-get params :version) (buffer-chars-modified-tick))
        (setq pleach-program--diagnostics (plist-get params :diagnostics))
        (pleach-program--show)))))

;;;; Features

(defun pleach-program--show ()
  "Hand the last diagnostics to Flymake."
  (when pleach-program--report
    (funcall pleach-program--report
             (seq-map (lambda (found)
                        (apply #'flymake-make-diagnostic (current-buffer)
                               `(,@(pleach-program--region (plist-get found :range))
                                 ,(pcase (plist-get found :severity) (1 :error) (2 :warning) (_ :note))
                                 ,(plist-get found :message))))
                      pleach-program--diagnostics)
             :region (cons (point-min) (point-max)))))

(defun pleach-program--flymake (report &rest _)
  "Check the buffer, and call REPORT now and whenever the server finds more."
  (setq pleach-program--report report)
  (unless (eq pleach-program--version (buffer-chars-modified-tick))
    (setq pleach-program--diagnostics nil))
  (pleach-program--show)
  (pleach-program--send))

(defun pleach-program--eldoc (_callback &rest _)
  "Return what the path at point selects."
  (plist-get (plist-get (pleach-program--ask :textDocument/hover) :contents) :value))

(defun pleach-program--complete ()
  "Return the names that can stand at point."
  (when-let* ((edits (seq-map (lambda (item) (plist-get item :textEdit))
                              (plist-get (pleach-program--ask :textDocument/completion) :items))))
    `(,@(pleach-program--region (plist-get (car edits) :range))
      ,(seq-map (lambda (edit) (plist-get edit :newText)) edits))))

(defun pleach-program--xref ()
  "Return Pleach's backend if the name at point is declared in the schema."
  (and (pleach-program--ask :textDocument/definition) 'pleach-program))

(cl-defmethod xref-backend-identifier-at-point ((_ (eql pleach-program)))
  "Return the name at point."
  (or (thing-at-point 'symbol) "step"))

(cl-defmethod xref-backend-definitions ((_ (eql pleach-program)) name)
  "Return where the schema declares NAME, which is at point."
  (let ((found (pleach-program--ask :textDocument/definition)))
    (seq-map (lambda (place)
               (let ((start (plist-get (plist-get place :range) :start)))
                 (xref-make name (xref-make-file-location
                                  (pleach-program--file (plist-get place :uri))
                                  (1+ (plist-get start :line)) (plist-get start :character)))))
             (if (vectorp found) found (list found)))))

(defun pleach-program-fix ()
  "Mend the path at point."
  (interactive)
  (let* ((here (pleach-program--position))
         (fixes (seq-filter (lambda (action) (plist-get action :edit))
                            (pleach-program--ask :textDocument/codeAction
                                                 :range `(:start ,here :end ,here)
                                                 :context '(:diagnostics [] :only ["quickfix"]))))
         (titled (seq-map (lambda (fix) (cons (plist-get fix :title) fix)) fixes))
         (fix (cond ((cdr fixes) (cdr (assoc (completing-read "Fix: " titled nil t) titled)))
                    ((car fixes))
                    (t (user-error "Nothing to mend here"))))
         (edits (seq-map (lambda (edit)
                           `(,@(pleach-program--region (plist-get edit :range)) ,(plist-get edit :newText)))
                         (cadr (plist-get (plist-get fix :edit) :changes)))))
    (pcase-dolist (`(,start ,end ,text) (seq-sort-by #'car #'> edits))
      (save-excursion
        (delete-region start end)
        (goto-char start)
        (insert text)))))

;;;; The mode

(defun pleach-program--close ()
  "Tell the server that this buffer is gone."
  (when (and pleach-program--version (jsonrpc-running-p pleach-program--server))
    (jsonrpc-notify pleach-program--server :textDocument/didClose
                    `(:textDocument ,(pleach-program--document))))
  (setq pleach-program--version nil))

(defun pleach-program--hook ()
  "Join the buffer's hooks, or leave them if the mode is off."
  (pcase-dolist (`(,hook . ,function)
                 '((flymake-diagnostic-functions . pleach-program--flymake)
                   (eldoc-documentation-functions . pleach-program--eldoc)
                   (completion-at-point-functions . pleach-program--complete)
                   (xref-backend-functions . pleach-program--xref)
                   (kill-buffer-hook . pleach-program--close)
                   ;; Eglot replaces some of these hooks when it starts.
                   (eglot-managed-mode-hook . pleach-program--hook)))
    (if (bound-and-true-p pleach-program-mode)
        (add-hook hook function -50 t)
      (remove-hook hook function t))))

;;;###autoload
(define-minor-mode pleach-program-mode
  "Check the XPath in this program's strings, if a pleach.toml lies above it."
  :lighter " Pleach"
  (let ((folder (and buffer-file-name (locate-dominating-file buffer-file-name "pleach.toml"))))
    (if (and pleach-program-mode folder)
        (setq pleach-program--server (pleach-program--connect (expand-file-name folder)))
      (pleach-program--close)
      (setq pleach-program-mode nil))
    (pleach-program--hook)
    (when pleach-program-mode
      (flymake-mode))))

(provide 'pleach-program)
;;; pleach-program.el ends here
